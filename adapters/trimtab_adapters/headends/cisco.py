"""SR policies and RSVP-TE tunnels as IOS-XR and IOS-XE show them."""

import re

from trimtab_adapters.headends.records import LSPS, POLICIES, Hop, HopList, Output, Path, Shown
from trimtab_adapters.lsdb.parsing.fields import QUAD, hex_in
from trimtab_adapters.lsdb.parsing.terminal import Lines

_POLICY = re.compile(r"(?:Name: (.+) \()?Color: (\d+),? End-point: ([^\s)]+)")
_PREFERENCE = re.compile(r"Preference:? (\d{1,9})\b")
_WEIGHT = re.compile(r"Weight: (\d{1,10})")
_SEGMENT = re.compile(
    r"(?:SID\[\d+\]: )?(\d{1,7}|unknown|[\da-fA-F]*:[\da-fA-F:/]*)(?: \[(.*)\])?$"
)
_FLEX_ALGORITHM = re.compile(r"Algo(?:rithm)?:? \d{3}")

_TUNNEL = re.compile(rf"Name: (.*?) ?(?:\((Tunnel\d+)\) )?Destination: ({QUAD})")
_CONSTRAINTS = re.compile(
    r"Bandwidth: (\d{1,12}) kbps.*Priority: ([0-7]) ([0-7])(?: Affinity: (0x\w+)/(0x\w+))?"
)
_NAMED_AFFINITY = re.compile(r"(Include|Exclude)(?: strict)? bit map ?: (0x\w+)", re.I)
_ROUTE_GOES_ON = re.compile(rf"(?:{QUAD}\*? ?)+$")
_NO_HEAD = ("LSP Tunnel ", "P2MP ", "Displayed ")
_ADJACENCY = "Forwarding adjacency: {} is advertised as if it were a link."


def parse_policies(lines: Lines) -> Output:
    output = Output(POLICIES)
    policy: Shown | None = None
    current: HopList | None = None
    for number, line in lines:
        if title := _POLICY.match(line):
            policy, current = Shown(number, title[1] or "", title[3], color=title[2]), None
            policy.is_whole = False
            output.shown.append(policy)
        elif policy is None:
            continue
        elif line.startswith("Name: ") and (not policy.name or policy.name.startswith("srte_c_")):
            policy.name = line.removeprefix("Name: ")  # IOS-XR has the configured name second
        elif line.startswith("Admin: "):
            policy.up = "Operational: up" in line
        elif line.startswith(("Attributes:", "LSPs:")):
            policy.is_whole, current = True, None
        elif policy.is_whole:
            policy.shortcut |= line.lower().startswith("autoroute") and "disabled" not in line
        else:
            current = _read_path_line(policy, current, line)
    output.is_cut = not all(policy.is_whole for policy in output.shown)
    return output


def _read_path_line(policy: Shown, current: HopList | None, line: str) -> HopList | None:
    """Returns the list that further segments belong to."""
    if preference := _PREFERENCE.match(line):
        policy.paths.append(Path(int(preference[1]), active="(active)" in line))
        return None
    if policy.paths and line.startswith(("Explicit:", "Dynamic")):
        policy.paths[-1].active |= "(active)" in line
        policy.paths[-1].lists.append(HopList(invalid="(invalid)" in line))
        return policy.paths[-1].lists[-1]
    if current is None or line.startswith("Reverse path"):
        return None
    if weight := _WEIGHT.match(line):
        current.weight = int(weight[1]) or 1  # IOS-XE prints 0 where none is set
    elif (segment := _SEGMENT.match(line)) and not line.endswith("]:"):
        current.hops.append(_hop(segment[1], segment[2] or ""))
    return current


def _hop(sid: str, remark: str) -> Hop:
    if ":" in sid:
        return Hop(unread=f"{sid} is an SRv6 segment")
    if _FLEX_ALGORITHM.search(remark):
        return Hop(unread=f"label {sid} is of a Flex-Algo")
    label = int(sid) if sid.isdecimal() else None
    first, second, *_ = *re.findall(QUAD, remark), "", ""
    if "adjacency" in remark.lower():
        return Hop(label, near=first, far=second)
    return Hop(label, node=first if "prefix" in remark.lower() else "")


def parse_lsps(lines: Lines) -> Output:
    output = Output(LSPS)
    blocks: list[tuple[Shown, list[str]]] = []
    is_head = False
    for number, line in lines:
        if title := _TUNNEL.match(line):
            is_head = "auto-tunnel backup" not in line  # a bypass carries nothing until a failure
            blocks += [(Shown(number, title[2] or title[1], title[3]), [])] * is_head
        elif line.startswith(_NO_HEAD):
            is_head, output.is_closed = False, True
        elif is_head:
            blocks[-1][1].append(line)
            output.is_closed = False
    for lsp, body in blocks:
        _read_lsp(lsp, body)
        output.shown.append(lsp)
    if blocks and not output.is_closed:  # older releases of IOS print no total
        last, body = blocks[-1]
        output.is_cut = last.name.startswith("tunnel-te") or "History:" not in body
    return output


def _read_lsp(lsp: Shown, body: list[str]) -> None:
    options = [line for line in body if line.startswith("path option ")]
    lsp.pinned = len(options) == 1 and "explicit" in options[0]
    in_route, paths = False, 0
    for line in body:
        in_route &= bool(_ROUTE_GOES_ON.match(line))
        paths += line.startswith("Node hop count")  # further ones are standby or being signalled
        if in_route or (line.startswith("Explicit Route: ") and not lsp.route):
            lsp.route += re.findall(QUAD, line)
            in_route = True
        elif line.startswith("Hop") and paths <= 1:
            lsp.route += re.findall(QUAD, line)
        elif line.startswith("Admin: "):
            lsp.up = "Oper: up" in line
        elif line.startswith("Src "):
            lsp.source = lsp.source or line.split()[1].rstrip(",")
        elif line.startswith("AutoRoute"):
            lsp.shortcut |= bool(re.match(r"AutoRoute(?: announce)?: enabled", line))
        elif re.match(r"Forwarding[ -]adjacency: (?!disabled)", line, re.I):
            lsp.unmodelled.append(_ADJACENCY)
        elif found := _CONSTRAINTS.match(line):
            lsp.bandwidth_bps, lsp.priorities = 1e3 * int(found[1]), (int(found[2]), int(found[3]))
            wanted, mask = hex_in(found[4] or ""), hex_in(found[5] or "")
            lsp.include_all, lsp.exclude_any = wanted & mask, ~wanted & mask
        elif found := _NAMED_AFFINITY.match(line):
            if found[1].lower() == "include":
                lsp.include_all |= hex_in(found[2])
            else:
                lsp.exclude_any |= hex_in(found[2])
    # Auto-bandwidth signals another rate than the one that is configured.
    signalled = re.search(r"(?:Bandwidth Requested: |ave rate=)(\d{1,12}) kb", "\n".join(body))
    lsp.bandwidth_bps = 1e3 * int(signalled[1]) if signalled else lsp.bandwidth_bps
