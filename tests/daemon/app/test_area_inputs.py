"""Several areas through the commands that read and write networks, and through the daemon."""

import socket

import pytest

from tests.support.area_lsdb import ios_text, random_domain
from tests.support.areas import in_areas
from tests.support.daemon import eventually
from trimtab.core.wire import network_from
from trimtab_adapters import Document, read_topology
from trimtab_model import Area, AreaKind, BorderRule, Prefix

LINKS = "source,target,metric,area\na,b,10,L1L2\nb,c,20,L2 + level-1=5\na,d,30,Level 1\nb,e,40,\n"


def save(write, domain, name):
    texts = (ios_text(domain, area.borders[0], area.number) for area in domain.areas[1:])
    return write(name, "".join(texts))


def domain():
    return random_domain(routers=24, areas=3, prefixes=100, seed=1)


def test_diff_reports_areas_and_prefixes(cli, write):
    later = domain()
    later.areas[2].kind, later.areas[1].range = "totally-stubby", min
    router, prefix, cost = later.areas[1].stubs.pop()
    later.areas[2].stubs.append(("10.2.0.1", "10.2.200.0/24", 3))
    later.externals[0] = (*later.externals[0][:3], 99)
    files = save(write, domain(), "old.txt"), save(write, later, "new.txt")
    found = cli("diff", *files, "--json").json
    assert [(p["router"], p["prefix"], p["metric"]) for p in found["prefixes_removed"]] == [
        (router, prefix, cost)
    ]
    assert [(p["prefix"], p["area"]) for p in found["prefixes_added"]] == [
        ("10.2.200.0/24", "0.0.0.2")
    ]
    assert [
        list(change.values()) for change in found["prefix_changes"] + found["area_changes"]
    ] == [
        ["100.0.0.0/24 at 10.0.0.8", "metric", "20", "99"],
        ["area 0.0.0.1", "ranges", "10.1.0.0/16=highest", "10.1.0.0/16=lowest"],
        ["area 0.0.0.2", "allowed", "all", "none"],
    ]
    assert "10.2.200.0/24" in cli("diff", *files).out


def test_a_snapshot_keeps_everything_and_tables_say_what_they_lose(cli, write, tmp_path):
    database = save(write, domain(), "ospf.txt")
    snapshot = write("snapshot.json", cli("convert", database, "--rfc1583", "--json").out)
    changes = cli("diff", database, snapshot, "--json").json
    assert [change["field"] for change in changes.pop("area_changes")] == ["rfc1583"]
    assert not any(changes[key] for key in changes.keys() - {"changed", "warnings", "doubts"})
    assert (
        "tables cannot hold prefixes or areas' kinds"
        in cli("convert", database, "--out", tmp_path / "out").err
    )
    assert not cli("diff", database, tmp_path / "out" / "links.csv", "--json").json["link_changes"]


def test_levels_and_path_limits_go_through_tables(cli, write, tmp_path):
    files = write("links.csv", LINKS), write("routers.csv", "router,max_paths\nb,2\n")
    cli("convert", *files, "--out", tmp_path / "out")
    for paths in (files, sorted((tmp_path / "out").iterdir())):
        network = read_topology([Document.open(path) for path in paths])
        assert [(network.area_of(link), link.other_areas) for link in network.links[::2]] == [
            ("level-2", (("level-1", None),)),
            ("level-2", (("level-1", 5),)),
            ("level-1", ()),
            ("level-2", ()),
        ]
        assert [router.max_paths for router in network.routers] == [None, 2, None, None, None]


def test_an_area_column_of_regions_is_ignored_but_a_slip_is_not(cli, write):
    regions = write("regions.csv", "source,target,area\na,b,North\nb,c,South\n")
    assert "the area column is ignored" in " ".join(
        cli("inspect", regions, "--json").json["warnings"]
    )
    slip = cli("inspect", write("slip.csv", "source,target,area\na,b,0\nb,c,O.0.0.1\n"))
    assert slip.code == 2
    assert "line 3: 'O.0.0.1' is not an OSPF area" in " ".join(slip.err.split())


@pytest.mark.parametrize(
    ("rows", "doubt"),
    [
        ("a,b,0\nb,c,1\nc,d,\n", "1 row has no area, so the backbone is assumed, as on line 4"),
        ("a,b,1\nb,c,2\n", "2 areas have no router in the backbone"),
        ("a,b,0\nb,c,1\nc,d,2\n", "no traffic passes between 0.0.0.2 and the others"),
        ("a,b,0\nb,a,1\n", "a>b is in 0.0.0.0, and b>a in 0.0.0.1"),
        ("a,b,0\nb,c,1\n", ""),
        ("a,b,L1L2\nb,a,L2\n", ""),
    ],
)
def test_areas_that_routers_would_not_route_are_doubted(rows, doubt):
    network = read_topology([Document("links.csv", f"source,target,area\n{rows}".encode())])
    doubts = [
        warning for warning in network.warnings if " area" in warning and "IS-IS" not in warning
    ]
    assert [doubt in warning for warning in doubts] == [True] * bool(doubt)


@pytest.mark.parametrize("cell", ["0 + 0", "0 + 1 + 1", "0 + 1=0", "0 + 1=65536", "0 +"])
def test_a_further_area_is_checked_like_the_first(cli, write, cell):
    refused = cli("inspect", write("links.csv", f"source,target,area\nb,c,1\na,b,{cell}\n"))
    assert (refused.code, "line 3: link 'a>b'" in " ".join(refused.err.split())) == (2, True)


def test_another_protocol_is_not_laid_over_areas(cli, write):
    links = write("links.csv", "source,target,area\na,b,2\nb,c,1\n")
    refused = cli("realize", links, "--paths", write("p.csv", "path\na>b\n"), "--igp", "isis-wide")
    assert (refused.code, "levels are L1 and L2" in " ".join(refused.err.split())) == (2, True)


def test_a_pushed_message_may_spell_areas_as_a_file_may(serve):
    daemon = serve("[networks.core]")
    pushed = in_areas(
        {"0": [("a", "b", 1)], "1": [("b", "c", 1)]},
        areas=(Area(name="1", kind=AreaKind.STUB),),
        prefixes=(Prefix(prefix="10.1.0.0/16", router="c", area="1"),),
    )
    daemon.client.push_snapshot(pushed)
    network = network_from(daemon.client.state().snapshot)
    assert network.area_names == ("0.0.0.0", "0.0.0.1")
    assert (network.igp.area("0.0.0.1").kind, network.igp.prefixes[0].area) == ("stub", "0.0.0.1")
    apart = daemon.client.push_snapshot(in_areas({"1": [("a", "b", 1)], "2": [("b", "c", 1)]}))
    assert "no router in the backbone" in " ".join(apart.warnings)


def test_a_poll_and_syslog_keep_the_areas_across_a_restart(serve, write):
    made = domain()
    database = save(write, made, "ospf.txt")
    near, _, far, _ = made.areas[2].wires[0]
    write("inventory.csv", f"router,hostname,address,interface\n{near},edge,10.2.16.1,Gi0/1\n")
    routing = write("routing.toml", '[exits]\nout = ["edge"]\n')
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as spare:
        spare.bind(("127.0.0.1", 0))
        port = spare.getsockname()[1]
    daemon = serve(f"""
        [networks.core]
        border_rule = "ibm"
        poll.command = [["cat", "{database}"]]
        poll.inventory = ["inventory.csv", "routing.toml"]
        syslog.udp = "127.0.0.1:{port}"
    """)

    def network():
        return network_from(daemon.client.state().snapshot)

    igp = eventually(lambda: (found := network().igp).prefixes and found)
    expected = read_topology([Document.open(path) for path in (database, routing)]).igp
    assert (igp.areas, igp.prefixes) == (expected.areas, expected.prefixes)
    assert (igp.border_rule, igp.exits[0].routers) == (BorderRule.IBM, (near,))
    line = f"<189>52: edge: %OSPF-5-ADJCHG: Process 1, Nbr {far} on Gi0/1 from FULL to DOWN, Dead"
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
        sender.sendto(line.encode(), ("127.0.0.1", port))
    down = eventually(lambda: [link.id for link in network().links if not link.up])
    assert f"{near}>{far}@10.2.16.1" in down
    assert set(down) <= {prefix.link for prefix in network().igp.prefixes}
    database.unlink()
    daemon.stop()
    daemon.start()
    assert network().igp == igp
