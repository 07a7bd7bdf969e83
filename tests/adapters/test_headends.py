import itertools
import re

import pytest

from tests.support.headends import AB, AC2, BD, CD, XR_LSP, database, xr_policies, xr_policy
from trimtab_adapters import Document, TopologyOptions, read_topology
from trimtab_adapters.file_roles import misfits, only_adds, roles_of
from trimtab_adapters.headends import read_listings, with_listings
from trimtab_model import InputError, Segment, Steering

XE_POLICY = """a#show segment-routing traffic-eng policy all
Name: south (Color: 7 End-point: 10.0.0.4)
  Status:
    Admin: up, Operational: up for 01:00:00 (since 03-01 09:00:00.000)
  Candidate-paths:
    Preference 300:
      Dynamic (pce) (inactive)
    Preference 200:
      Explicit: segment-list one (active)
        Weight: 0, Metric Type: TE
          24003 [Adjacency-SID, 10.1.3.1 - 10.1.3.2]
          30004 [Prefix-SID, 10.0.0.4]
    Preference 100:
      Explicit: segment-list two (inactive)
          16002 [Prefix-SID, 10.0.0.2]
  Attributes:
    Autoroute:
      Include all
"""
JUNOS_POLICY = """noc@a> show spring-traffic-engineering lsp detail
Name: south
  Tunnel-source: Static configuration
  To: 10.0.0.4-7<c>
  State: Up
    Path: one
    ERO Valid: true
      SR-ERO hop count: 2
        Hop 1 (Strict):
          NAI: IPv4 Adjacency ID, 0.0.0.0 -> 10.1.3.2
          SID type: None
        Hop 2 (Loose):
          NAI: None
          SID type: 20-bit label, Value: 30004
Total displayed LSPs: 1 (Up: 1, Down: 0)
"""
FRR_CONFIGURATION = """hostname a
segment-routing
 traffic-eng
  segment-list one
   index 20 mpls label 30004
   index 10 mpls label 24003
  exit
  policy color 7 endpoint 10.0.0.4
   name south
   candidate-path preference 200 name first explicit segment-list one
  exit
 exit
exit
end
"""
FRR_SHOWN = """a# show sr-te policy detail

Endpoint: 10.0.0.4  Color: 7  Name: south  BSID: -  Status: Active
  * Preference: 200  Name: first  Type: explicit  Segment-List: one  Protocol-Origin: Local
"""
XR_CONFIGURATION = """hostname a
segment-routing
 traffic-eng
  segment-list one
   index 10 mpls adjacency 10.1.3.1
   index 20 mpls label 30004
  !
  policy south
   color 7 end-point ipv4 10.0.0.4
   autoroute
    include ipv4 all
   !
   candidate-paths
    preference 200
     explicit segment-list one
      weight 3
"""
XE_LSP = """P2P TUNNELS/LSPs:
Name: a_t5                    (Tunnel5) Destination: 10.0.0.4
  Status:
    Admin: up         Oper: up     Path: valid       Signalling: connected
    path option 1, type dynamic (Basis for Setup, path weight 40)
  Config Parameters:
    Bandwidth: 300000   kbps (Global)  Priority: 4  2   Affinity: 0x0/0x0
    AutoRoute: enabled  LockDown: disabled
  RSVP Signalling Info:
       Src 10.0.0.1, Dst 10.0.0.4, Tun_Id 5, Tun_Instance 9
      Explicit Route: 10.1.3.2 10.1.4.1
                      10.1.4.2 10.0.0.4
  History:
Name: a_t6                    (Tunnel6) Destination: 10.0.0.2
  Status:
    Admin: admin-down Oper: down   Path: not valid   Signalling: Down
  History:
"""
JUNOS_LSP = """Ingress LSP: 2 sessions
10.0.0.4
  From: 10.0.0.1, State: Up, ActiveRoute: 0, LSPname: south
  ActivePath:  (primary)
  Standby   north            State: Up
    Priorities: 7 0
    Computed ERO (S [L] denotes strict [loose] hops): (CSPF metric: 20)
 10.1.0.2 S 10.1.1.2 S
 *Primary                    State: Up
    Priorities: 4 2
    Bandwidth: 300Mbps
    Received RRO (ProtectionFlag 1=Available 2=InUse 4=B/W 8=Node 10=SoftPreempt 20=Node-ID):
          10.0.0.3(flag=0x20) 10.1.3.2(Label=77) 10.0.0.4(flag=0x20) 10.1.4.2(Label=3)
10.0.0.2
  From: 10.0.0.1, State: Dn, ActiveRoute: 0, LSPname: broken
  ActivePath: (none)
Total 2 displayed, Up 1, Down 1
"""


def read(*texts, name="output", lsdb=None, **options):
    documents = [Document(name, text.encode()) for text in texts]
    documents.append(Document("isis.txt", (lsdb or database()).encode()))
    return read_topology(documents, TopologyOptions(**options))


def lists_of(policy):
    """The valid ones, by preference."""
    valid = ((p.preference, k) for p in policy.paths for k in p.lists if k.weight)
    return [(preference, [segment.name for segment in k.segments]) for preference, k in valid]


@pytest.mark.parametrize(
    ("texts", "lists", "steering"),
    [
        ([xr_policies(xr_policy("south", 24003, 30004))], [(100, [AC2])], "ingress"),
        ([XE_POLICY], [(200, [AC2]), (100, ["b"])], "shortcut"),
        ([JUNOS_POLICY], [(100, [AC2])], "ingress"),
        ([FRR_CONFIGURATION], [(200, [AC2])], "ingress"),
        ([FRR_SHOWN, FRR_CONFIGURATION], [(200, [AC2])], "ingress"),
        ([XR_CONFIGURATION], [(200, [AC2])], "shortcut"),
        ([xr_policies(xr_policy("south", 16002)), XR_CONFIGURATION], [(100, ["b"])], "shortcut"),
    ],
)
def test_every_vendors_policy_is_read_in_any_order(texts, lists, steering):
    for order in itertools.permutations(texts):
        network = read(*order)
        (policy,) = network.policies
        assert (policy.headend, policy.endpoint, policy.name) == ("a", "d", "south")
        assert (lists_of(policy), policy.steering, network.doubts) == (lists, steering, ())


@pytest.mark.parametrize(
    ("labels", "segments"),
    [
        ((16003, 30002, 16004), ["c", "b"]),  # each label is in the block of the router before it
        ((16012, 16014), ["b"]),  # strict SPF
        ((24000, 24001), [AB, BD]),
        ((16001, 16002, 16004, 0), ["b"]),
    ],
)
def test_labels_are_turned_back_into_segments(labels, segments):
    (policy,) = read(xr_policies(xr_policy("p", *labels))).policies
    assert lists_of(policy) == [(100, segments)]


@pytest.mark.parametrize(
    ("labels", "reason"),
    [
        ((16003, 16004), "label 16004 is no node or adjacency SID at c"),
        ((24004,), "label 24004 is no node or adjacency SID at a"),
        ((16099, 16004), "label 16099 is anycast to 2 routers"),
        (("16054 [Prefix-SID, 10.0.0.4]",), "none of the shortest-path SIDs of d"),
        (("16054 [Prefix-SID: 10.0.0.4, Algorithm: 128]",), "Flex-Algo"),
        (("24004 [Adjacency-SID, 10.1.4.1 - 10.1.4.2]",), "no link of a"),
        (("fc00:0:4::/48",), "SRv6"),
    ],
)
def test_a_label_that_cannot_be_turned_back_is_doubted_and_never_guessed(labels, reason):
    network = read(xr_policies(xr_policy("p", *labels)))
    (doubt,) = network.doubts
    assert (doubt.kind, doubt.routers) == ("unmodelled_forwarding", ("a",))
    assert reason in doubt.summary
    assert lists_of(network.policies[0]) == []


def test_frr_shows_no_labels_so_its_configuration_is_asked_for():
    assert "no running configuration" in read(FRR_SHOWN).doubts[0].summary


@pytest.mark.parametrize("text", [XR_LSP, XE_LSP, JUNOS_LSP])
def test_every_vendors_lsp_keeps_its_route_and_accounts_for_its_reservation(text):
    reserved = database(reserved_kbps=300_000)
    assert read(lsdb=reserved).doubts[0].links == (AC2, CD)
    network = read(text, lsdb=reserved)
    (lsp,) = network.lsps
    assert (lsp.headend, lsp.endpoint, lsp.bandwidth_bps) == ("a", "d", 3e8)
    assert lsp.route == (Segment(AC2, is_link=True), Segment(CD, is_link=True))
    assert (lsp.setup_priority, lsp.hold_priority, lsp.pinned) == (4, 2, text is XR_LSP)
    assert (lsp.steering is Steering.SHORTCUT) == (text is not JUNOS_LSP)
    assert (lsp.include_all, lsp.exclude_any) == ((1, 2) if text is XR_LSP else (0, 0))
    assert network.doubts == ()
    assert read(text, lsdb=database(reserved_kbps=400_000)).doubts[0].links == (AC2, CD)


def test_without_interfaces_addresses_a_route_is_followed_by_its_subnets():
    plain = re.sub(r" +Neighbor IP.*\n", "", database(without=[2]))
    plain = re.sub(r" +Interface IP Address: (.*)\.\d", r"Metric: 20 IP-Extended \1.0/30", plain)
    plain = re.sub(r"20( IP-Extended 10.1.[01].0)", r"10\1", plain)
    network = read(XE_LSP, lsdb=plain)
    links = [network.links[network.link_index[hop.name]] for hop in network.lsps[0].route]
    assert [link.target for link in links] == ["c", "d"]


def test_a_forwarding_adjacency_is_doubted():
    network = read(XR_LSP.replace("Adjacency: disabled", "Adjacency: enabled"))
    assert network.doubts[0].summary.startswith("Forwarding adjacency: tunnel-te5 at a")


def test_the_headend_is_told_by_prompt_first_hop_or_file():
    bare = xr_policies(xr_policy("p", 16004), headend="")
    assert read(bare, name="dumps/c/policies.txt").policies[0].headend == "c"
    assert read(bare, name="b.txt").policies[0].headend == "b"
    assert read(XR_LSP.partition("\n")[2]).lsps[0].headend == "a"
    with pytest.raises(InputError, match="keep the prompt"):
        read(bare)
    assert "lacks their headend" in read(bare, lenient_policies=True).doubts[0].summary
    session = database() + xr_policies(xr_policy("p", 16004), headend="b") + XR_LSP + XE_POLICY
    assert [tunnel.headend for tunnel in read(lsdb=session).tunnels] == ["a", "b", "a"]


@pytest.mark.parametrize("text", [XE_POLICY, JUNOS_POLICY, XR_LSP, XE_LSP, JUNOS_LSP])
def test_output_that_is_cut_anywhere_gives_no_other_way(text):
    def ways(text):
        listings = read_listings([Document("a.txt", text.encode())], bare, lambda _: None)
        network = with_listings(bare, listings)
        lists = {tuple(k) for policy in network.policies for _, k in lists_of(policy)}
        return lists | {lsp.route for lsp in network.lsps}

    bare = read()
    whole = ways(text)
    for end in range(len(text)):
        try:
            assert ways(text[:end]) <= whole
        except InputError:
            continue


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("MPLS LSPs (Originating)\nLSP Name  Tun Id\n", "SR OS is not read"),
        ("Ingress LsrId   Destination     LSPID In/OutLabel\n", "Huawei VRP is not read"),
        ("To  From  State Rt P  ActivePath  LSPname\n", "show mpls lsp ingress detail"),
    ],
)
def test_output_without_routes_is_refused_by_name(text, said):
    with pytest.raises(InputError, match=said):
        read(text)


def test_output_that_is_dropped_on_the_console_adds_to_the_topology():
    dropped = Document("a.txt", XR_LSP.encode())
    assert roles_of([dropped], read()).topology == [dropped]
    assert only_adds(dropped)
    assert misfits(read(), [dropped]) == {}
    with pytest.raises(InputError, match="give the topology file too"):
        read_topology([dropped])
