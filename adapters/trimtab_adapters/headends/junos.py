"""SR-TE and RSVP-TE LSPs as Junos shows them with `detail`."""

import re

from trimtab_adapters.headends.records import LSPS, POLICIES, Hop, HopList, Output, Path, Shown
from trimtab_adapters.lsdb.parsing.fields import QUAD, address_of
from trimtab_adapters.lsdb.parsing.terminal import Lines

_TO = re.compile(r"To: ([\da-fA-F.:]+)(?:-(\d+)<c6?>)?")
_LABEL = re.compile(r"SID type: \d+-bit label, Value: (\d{1,7})")

_FROM = re.compile(rf"From: ({QUAD}), State: (\w+),.*LSPname: ([^,]+)")
_PATH = re.compile(r"(\*)? ?(?:Primary|Secondary|Standby) (?:(\S+) )?State: ")
_PRIORITIES = re.compile(r"Priorities: ([0-7]) ([0-7])")
_BANDWIDTH = re.compile(r"Bandwidth: (\d{1,12}(?:\.\d+)?) ?([kMGT]?)bps")
_MULTIPLES = {"": 1.0, "k": 1e3, "M": 1e6, "G": 1e9, "T": 1e12}
_SHARES = (
    "Segment lists: Junos does not show the weights of those of {}, nor which is secondary, so "
    "they share its traffic evenly."
)
_GROUPS = (
    "Admin groups: Junos shows those of {} only by name, so after a failure it may be placed on "
    "links that they forbid."
)


def parse_policies(lines: Lines) -> Output:
    output = Output(POLICIES)
    for number, line in lines:
        if line.startswith("Name: "):
            output.shown.append(Shown(number, line.removeprefix("Name: "), paths=[Path()]))
            output.is_closed = False
        elif line.startswith("Total displayed LSPs"):
            output.is_closed = True
        elif output.shown and not output.is_closed:
            _read_policy_line(output.shown[-1], line)
    if output.shown and not output.is_closed:
        output.is_cut, output.shown[-1].is_whole = True, False
    return output


def _read_policy_line(policy: Shown, line: str) -> None:
    lists = policy.paths[-1].lists
    if to := _TO.match(line):
        policy.endpoint, policy.color = to[1], to[2] or ""
    elif line.startswith("From: "):
        policy.source = line.split()[1]
    elif line.startswith("State: "):
        policy.up = line.startswith("State: Up")
    elif line.startswith("Path: ") or (line.startswith("SR-ERO hop") and _is_filled(lists)):
        lists.append(HopList())
    elif not lists:
        return
    elif line.startswith(("ERO Valid: false", "Path Status: Down", "BFD status: Down")):
        lists[-1].invalid = True
    elif line.startswith("SR-ERO hop") and len(lists) > 1:
        policy.unmodelled = [_SHARES]
    elif line.startswith("Hop "):
        lists[-1].hops.append(Hop())
    elif lists[-1].hops:
        lists[-1].hops[-1] = _with_field(lists[-1].hops[-1], line)


def _is_filled(lists: list[HopList]) -> bool:
    """A path that a controller or a computation made has no title of its own."""
    return not lists or bool(lists[-1].hops)


def _with_field(hop: Hop, line: str) -> Hop:
    if label := _LABEL.match(line):
        return hop._replace(label=int(label[1]))
    if line.startswith("SID type") and "srv6" in line.lower():
        return hop._replace(unread=f"{line.split()[-1]} is an SRv6 segment")
    if line.startswith("NAI: ") and "Node ID" in line:
        return hop._replace(node=address_of(line.split()[-1]))
    if line.startswith("NAI: ") and (ends := re.search(r"(\S+) -> (\S+)", line)):
        return hop._replace(near=address_of(ends[1]), far=address_of(ends[2]))
    return hop


def parse_lsps(lines: Lines) -> Output:
    """Only those that start here. Transit and egress sessions have no `State`."""
    output = Output(LSPS)
    blocks: list[tuple[Shown, list[str]]] = []
    previous, is_inside = "", False
    for number, line in lines:
        if start := _FROM.match(line):
            lsp = Shown(number, start[3], previous.partition(" ")[0], start[1], up=start[2] == "Up")
            if is_inside:
                del blocks[-1][1][-1:]  # this one's endpoint
            blocks.append((lsp, []))
            is_inside = True
        elif line.startswith("Total ") and "displayed" in line:
            is_inside, output.is_closed = False, True
        elif is_inside:
            blocks[-1][1].append(line)
        previous = line
    for lsp, body in blocks:
        _read_lsp(lsp, body)
        output.shown.append(lsp)
    output.is_cut, output.is_closed = is_inside, output.is_closed and not is_inside
    return output


def _read_lsp(lsp: Shown, body: list[str]) -> None:
    names, is_active = [], False
    routes: dict[str, list[str]] = {}
    route: list[str] | None = None
    for line in body:
        if route is not None and re.match(rf"{QUAD}(?:[ (]|$)", line):
            route += re.findall(QUAD, line)
            continue
        route = None
        if path := _PATH.match(line):
            is_active = bool(path[1])
            names.append(path[2])
        elif not is_active:
            continue
        elif found := _PRIORITIES.match(line):
            lsp.priorities = int(found[1]), int(found[2])
        elif found := _BANDWIDTH.match(line):
            lsp.bandwidth_bps = float(found[1]) * _MULTIPLES[found[2]]
        elif line.startswith(("Include A", "Exclude: ")):
            lsp.unmodelled = [_GROUPS]
        elif found := re.match(r"(?:Externally )?(?:Computed|Received) (ERO|RRO) ", line):
            route = routes.setdefault(found[1], [])
    lsp.route = routes.get("RRO") or routes.get("ERO", [])
    lsp.pinned = len(names) == 1 and bool(names[0])
