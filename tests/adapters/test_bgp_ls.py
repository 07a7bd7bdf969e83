"""ExaBGP's log becomes the network that the routers' own databases would give."""

import json
import random
import re

import pytest

from tests.support.exabgp import A_TO_B, LEVEL_1, LEVEL_2, OSPFV3, A, B, C, Log, triangle
from trimtab_adapters import Document, TopologyOptions, lsdb, read_topology
from trimtab_adapters.bgp_ls.feed import Feed
from trimtab_adapters.bgp_ls.messages import parse_line
from trimtab_adapters.lsdb.parsing.fields import subnet_of
from trimtab_adapters.lsdb.records import Database, LinkKind, LsaKind, Place
from trimtab_model import InputError, Protocol
from trimtab_model.routing import routing_table

S1, S2, S3 = (f"00000000000{number}" for number in (1, 2, 3))


@pytest.fixture(params=[4, 5])
def log(request):
    return Log(request.param)


def read(log, **options):
    return read_topology([Document("log", str(log).encode())], TopologyOptions(**options))


def costs(network, source):
    return {route.target: route.cost for route in routing_table(network, source)}


def says(network, words):
    return any(words in warning for warning in network.warnings)


def test_routers_links_names_and_speeds(log):
    network = read(triangle(log).end_of_rib(), default_capacity_bps=None)
    assert [(r.name, r.label) for r in network.routers] == [(A, "a"), (B, "b"), (C, "c")]
    assert costs(network, A) == {B: 10, C: 20}
    first = network.links[0]
    assert (first.id, first.capacity_bps) == (f"{A}>{B}@10.1.0.1", 100e9)
    assert network.warnings == ()


def test_the_order_of_announcements_does_not_matter(log):
    triangle(log).circuit(A, B, 10, ("10.1.0.5", "10.1.0.6"))
    expected = read(log)
    log.lines[1:] = random.Random(1).sample(log.lines[1:], len(log.lines) - 1)
    assert read(log) == expected and len(expected.links) == 8


def test_updates_replace_and_withdrawals_remove(log):
    triangle(log).end_of_rib().link(B, C, 15)
    assert costs(read(log), A)[C] == 25
    assert costs(read(log.link(B, A, 10, A_TO_B[::-1], withdraw=True)), A) == {B: 40, C: 30}
    assert [router.name for router in read(log.node(B, withdraw=True)).routers] == [A, C]


def test_a_lost_peering_leaves_the_topology_stale_until_the_next_end_of_rib(log):
    whole = read(triangle(log).end_of_rib())
    for step in (lambda: log.state("down"), lambda: log.state("up").circuit(A, C, 7)):
        network = read(step())
        assert network.links == whole.links
        assert says(
            network, "stale: the BGP-LS peering with 192.0.2.1 was lost at 2026-03-01 14:30"
        )
    network = read(log.end_of_rib())
    assert costs(network, A) == {C: 7} and not says(network, "stale")


def test_a_restarted_routers_empty_table_empties_nothing(log):
    network = read(triangle(log).end_of_rib().state("down").state("up").end_of_rib())
    assert len(network.links) == 6 and says(network, "stale")


def test_a_second_peer_takes_over(log):
    triangle(log).end_of_rib().state("down")
    log.peer = "192.0.2.2"
    network = read(triangle(log).end_of_rib().circuit(A, C, 30, withdraw=True))
    assert len(network.links) == 4 and not says(network, "stale")


def test_a_file_without_end_of_rib_is_taken_with_a_warning(log):
    for network in (read(triangle(log)), read(log.state("down"))):
        assert len(network.links) == 6 and says(network, "no End-of-RIB from 192.0.2.1")
    assert says(network, "stale")


def test_quiet_ends_a_table_only_if_its_start_was_heard_and_silence_makes_it_stale(log):
    triangle(log).say("keepalive")
    whole, headless = Feed(), Feed()
    for number, line in enumerate(log.lines):
        for feed in (whole, headless)[: 1 + (number > 0)]:
            feed.take(parse_line(line, Place("log")))
    whole.pass_time(log.time + 5, 180)
    assert not whole.routes()
    for feed in (whole, headless):
        feed.pass_time(log.time + 31, 180)
    assert len(whole.routes()) == 9 and not whole.staleness() and not headless.routes()
    whole.pass_time(log.time + 181, 180)
    assert "stale" in whole.staleness()
    log.time += 190
    whole.take(parse_line(log.say("keepalive").lines[-1], Place("log")))
    whole.pass_time(log.time, 180)
    assert len(whole.routes()) == 9 and not whole.staleness()


def test_an_ospf_lan_is_named_for_its_subnet(log):
    lan = (B, "10.9.0.2")
    for number, router in enumerate((A, B, C), start=1):
        log.link(router, lan, number, [f"10.9.0.{number}"]).link(lan, router, 0)
    network = read(log.prefix(lan, "10.9.0.0/24", 0))
    assert [router.name for router in network.routers if router.is_lan] == ["10.9.0.0/24"]
    assert costs(network, C) == {A: 3, B: 3}


def test_isis_names_lans_overload_and_risk_groups(log):
    log.protocol = LEVEL_2
    for system, name in zip((S1, S2, S3), "abc", strict=True):
        log.node(system, {"node-name": name, "node-flags": {"O": int(name == "b"), "T": 0}})
    log.circuit(S1, S2, 1, A_TO_B, attributes={"shared-risk-link-groups": [7]}).circuit(S2, S3, 1)
    for system in (S1, S3):
        log.link(system, (S3, 26), 100_000).link((S3, 26), system, 0)
    network = read(log)
    assert network.protocol is Protocol.ISIS_WIDE
    assert costs(network, "a") == {"b": 1, "c": 100_000}
    assert network.links[network.find_links("a>b")[0]].srlgs == ("7",)


def test_both_versions_give_the_same_area_address(log):
    log.protocol = LEVEL_2
    log.node(S1, {"area-id": {4: "490001", 5: "4784129"}[log.version]})
    (attributes,) = parse_line(log.lines[0], Place("log")).announced.values()
    assert attributes.area_addresses == ("49.0001",)


def test_of_two_protocols_one_is_routed_and_area_chooses(log):
    triangle(log).protocol = LEVEL_2
    log.circuit(S1, S2, 5)
    assert read(log).protocol is Protocol.OSPF and says(read(log), "leaves out IS-IS")
    assert read(log, area="level-2").protocol is Protocol.ISIS_WIDE


def test_how_the_log_was_saved_does_not_matter(log):
    expected = read(triangle(log).end_of_rib()).links
    messages = [json.loads(line) for line in log.lines]
    raw_name = '''"link-name": "b'%5&"P+S$ \\n'", "igp-metric"'''
    for text in (
        json.dumps(messages, indent=2),
        f"$ cat bgp-ls.jsonl\r\n{log}$ ",
        str(log).replace('"igp-metric"', raw_name),
        f"{log}{log.lines[1][:150]}",
    ):
        assert read(text).links == expected


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"igp-metric": 10', '"te-metric": 10', "has no igp-metric"),
        ('"igp-metric": 10', '"igp-metric": [', "not valid JSON"),
        ("10.1.0.1", "10.1.0", "10.1.0"),
        ('"remote-node', '"far-node', "lacks 'remote-node-descriptors'"),
    ],
)
def test_a_bad_message_is_named_by_its_line(log, old, new, cause):
    with pytest.raises(InputError, match=f"log, line 5: .*{cause}"):
        read(str(triangle(log)).replace(old, new, 1))


def test_a_log_without_link_state_says_what_to_check(log):
    with pytest.raises(InputError, match="check that the router exports its IGP"):
        read(log.state("up").end_of_rib())


def test_damage_is_an_input_error_or_harmless(log):
    chance, refused = random.Random(4), 0
    text = str(triangle(log).prefix(A, "10.8.0.0/16", 1).prefix(B, "0.0.0.0/0", 1, 4).end_of_rib())
    values = ["null", "[]", "{}", '""', "-1", "1e999", '"::1"', '"::/0"', "true", "[[1]]", "70000"]
    places = list(re.finditer(r'(?<=: )("[^"]*"|[\d.]+)', text))
    for found in chance.choices(places, k=400):
        try:
            read(text[: found.start()] + chance.choice(values) + text[found.end() :])
        except InputError:
            refused += 1
    assert refused


def cost(network, source, target):
    (route,) = routing_table(network, source, [target])
    return route.cost


def test_isis_levels_are_routed_as_levels(log):
    """The level 1 router follows the attached bit, and level 2 knows its prefix from the border."""
    log.protocol = LEVEL_1
    log.node(S1).node(S2, {"node-flags": {"T": 1}}).circuit(S1, S2, 10).prefix(S1, "10.8.0.0/16", 1)
    log.protocol = LEVEL_2
    log.node(S2).node(S3).circuit(S2, S3, 5).prefix(S3, "2001:db8::/32", 2)
    network = read(log.prefix(S2, "10.8.0.0/16", 11).prefix(S3, "10.9.0.0/16", 2))
    assert network.area_names == ("level-2", "level-1")
    assert cost(network, "0000.0000.0003", "10.8.1.1") == 16
    assert cost(network, "0000.0000.0002", "2001:db8::1") == 7
    assert cost(network, "0000.0000.0001", "10.9.1.1") == 10
    log.prefix(S3, "2001:db8::/32", 2, withdraw=True)
    assert "2001:db8::/32" not in {prefix.prefix for prefix in read(log).igp.prefixes}


def test_ospfv3_lans_and_prefixes(log):
    log.protocol, lan = OSPFV3, (B, "0.0.0.7")
    for metric, router in enumerate((A, B), start=3):
        log.link(router, lan, metric).link(lan, router, 0)
    network = read(log.prefix(lan, "2001:db8:9::/64", 0).prefix(B, "2001:db8:2::/48", 1))
    assert (cost(network, A, "2001:db8:9::1"), cost(network, A, "2001:db8:2::1")) == (3, 4)


def test_real_routers_areas_sent_as_bgp_ls_route_as_their_databases_do(data):
    """Three border routers' LSAs, restated as RFC 9552 has a router do."""
    folder, database, log = data / "frr-areas/baseline", Database(), Log()
    for path in sorted(folder.glob("*.json")):
        lsdb._parse(Document.open(path), None, database)
    lans = {lsa.id: (lsa.router, lsa.id) for lsa in database.lsas if lsa.kind is LsaKind.NETWORK}
    for lsa in database.lsas:
        log.area = lsa.scope.area if lsa.kind is not LsaKind.EXTERNAL else "0.0.0.0"
        if lsa.kind is LsaKind.NETWORK:
            log.prefix(lans[lsa.id], subnet_of(lsa.id, lsa.mask), 0)
            for router in lsa.attached:
                log.link(lans[lsa.id], router, 0)
        elif lsa.kind in (LsaKind.SUMMARY, LsaKind.EXTERNAL):
            route_type = 2 + (lsa.external_type if lsa.kind is LsaKind.EXTERNAL else 0)
            log.prefix(lsa.router, subnet_of(lsa.id, lsa.mask), lsa.metric, route_type)
        for link in lsa.links if lsa.kind is LsaKind.ROUTER else ():
            if link.kind is LinkKind.STUB:
                log.prefix(lsa.id, subnet_of(link.neighbour, link.address), link.metric)
            else:
                far = lans[link.neighbour] if link.kind is LinkKind.TRANSIT else link.neighbour
                log.link(lsa.id, far, link.metric, [link.address])
    network = read(log)
    direct = read_topology([Document.open(path) for path in sorted(folder.glob("*.json"))])
    assert len(network.area_names) == 4
    targets = sorted({prefix.prefix for prefix in direct.igp.prefixes})
    for router in (router.name for router in direct.routers if not router.is_lan):
        assert routing_table(network, router, targets) == routing_table(direct, router, targets)
