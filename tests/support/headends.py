"""A small network with segment routing, and its headends' output, in each vendor's layout.

a - b - d    a and c are joined twice. c has a label block of its own, and d asks for explicit null.
a = c - d
"""

NAMES = "abcd"
WIRES = [("a", "b", 10), ("b", "d", 10), ("a", "c", 20), ("a", "c", 20), ("c", "d", 20)]
AB, BD, AC, AC2, CD = "a>b@10.1.0.1", "b>d@10.1.1.1", "a>c@10.1.2.1", "a>c@10.1.3.1", "c>d@10.1.4.1"


def database(reserved_kbps=0, without=(), flags="P:1 E:1"):
    """As IOS-XR prints it. Wire N has the label 2400N."""
    lines = ["IS-IS core (Level-2) Link State Database"]
    for number, name in enumerate(NAMES, start=1):
        lines += [
            f"{name}.00-00  0x00000007  0x1a2b  900/1200  0/0/0",
            f"  Hostname: {name}\n  Router ID: 10.0.0.{number}",
            f"    Segment Routing: I:1, SRGB Base: {30000 if name == 'c' else 16000} Range: 100",
            "    Node Maximum SID Depth:\n      Label Imposition: 6",
            f"  Metric: 0  IP-Extended 10.0.0.{number}/32",
            f"    Prefix-SID Index: {number}, Algorithm:0, R:0 N:1 "
            f"{flags if name == 'd' else 'P:0 E:0'} V:0 L:0",
            f"    Prefix-SID Index: {number + 10}, Algorithm:1, R:0 N:1 P:0 E:0 V:0 L:0",
        ]
        if name in "bc":
            lines += [
                "  Metric: 0  IP-Extended 10.0.0.99/32",
                "    Prefix-SID Index: 99, Algorithm:0, R:0 N:0 P:0 E:0 V:0 L:0",
            ]
        for wire, (first, second, metric) in enumerate(WIRES):
            if name in (first, second) and wire not in without:
                end = 1 if name == first else 2
                free = 10**6 - reserved_kbps * (end == 1 and wire in (3, 4))
                lines += [
                    f"  Metric: {metric}  IS-Extended {second if end == 1 else first}.00",
                    f"    Interface IP Address: 10.1.{wire}.{end}",
                    f"    Neighbor IP Address: 10.1.{wire}.{3 - end}",
                    "    Physical BW: 1000000 kbits/sec",
                    "    Reservable Global pool BW: 1000000 kbits/sec",
                    f"      [6]: {free} kbits/sec  [7]: {free} kbits/sec",
                    f"    ADJ-SID: F:0 B:0 V:1 L:1 S:0 P:0 weight:0 Adjacency-sid:2400{wire}",
                ]
    return "\n".join(lines) + "\n"


def xr_policy(name, *labels, color=7, endpoint="10.0.0.4"):
    segments = "".join(f"          SID[{i}]: {label}\n" for i, label in enumerate(labels))
    return f"""
Color: {color}, End-point: {endpoint}
  Name: srte_c_{color}_ep_{endpoint}
  Status:
    Admin: up  Operational: up for 2d03h (since Mar  1 09:00:00.000)
  Candidate-paths:
    Preference: 100 (configuration) (active)
      Name: {name}
      Explicit: segment-list {name}-list (valid)
        Weight: 1, Metric Type: TE
{segments}  Attributes:
    Binding SID: 25000
"""


def xr_policies(*policies, headend="a"):
    prompt = f"RP/0/RP0/CPU0:{headend}#show segment-routing traffic-eng policy\n" * bool(headend)
    return f"{prompt}\nSR-TE policy database\n---------------------\n{''.join(policies)}"


XR_LSP = """RP/0/RP0/CPU0:a#show mpls traffic-eng tunnels role head
Name: tunnel-te5  Destination: 10.0.0.4  Ifhandle:0x30
  Signalled-Name: a_t5
  Status:
    Admin:    up Oper:   up   Path:  valid   Signalling: connected
    path option 1,  type explicit south (Basis for Setup, path weight 40)
    Bandwidth Requested: 300000 kbps  CT0
  Config Parameters:
    Bandwidth:   100000 kbps (CT0) Priority:  4  2 Affinity: 0x1/0x3
    AutoRoute:  enabled  LockDown: disabled   Policy class: not set
    Forwarding-Adjacency: disabled
  Path info (IS-IS core level-2):
  Node hop count: 2
  Hop0: 10.1.3.2
  Hop1: 10.1.4.2
  Hop2: 10.0.0.4
Displayed 1 (of 1) heads, 0 (of 0) midpoints, 0 (of 0) tails
"""
