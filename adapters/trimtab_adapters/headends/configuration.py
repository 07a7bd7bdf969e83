"""SR policies as FRR, IOS-XR and IOS-XE are configured, and as FRR shows them.

FRR shows only the names of segment lists, so their labels come from its configuration.
"""

import re

from trimtab_adapters.headends.records import POLICIES, Hop, HopList, Output, Path, Shown
from trimtab_adapters.lsdb.parsing.fields import address_of
from trimtab_adapters.lsdb.parsing.terminal import Lines

_LIST = re.compile(r"segment-list (?:name )?(\S+)$")
_INDEX = re.compile(r"index (\d{1,10}) (.*)")
_POLICY = re.compile(r"policy (?:color (\d+) endpoint (\S+)|(\S+))$")
_ENDPOINT = re.compile(r"color (\d+) end-point (?:ipv[46] )?(\S+)")
_PREFERENCE = re.compile(r"(?:candidate-path )?preference (\d{1,10})\b")
_EXPLICIT = re.compile(r"explicit segment-list (\S+)(?: weight (\d{1,10}))?$")
_ROUTER_ID = re.compile(r"(?:ospf router-id|mpls-te router-address) (\S+)$")
_OTHER_SECTIONS = ("router ", "interface ", "on-demand ", "pcc", "pcep", "line ", "route-")
_COMPUTED = Hop(unread="its path is computed, and is not shown")

_SHOWN = re.compile(r"Endpoint: (\S+) Color: (\d+) Name: (.*?) ?BSID: \S+ Status: (\w+)")
_CANDIDATE = re.compile(r"(?:\* )?Preference: (-?\d{1,10}) .*Type: (\w+) Segment-List: (\S+)")
_INACTIVE = "SR policy: {} is inactive on its headend, but is modelled as it is configured."


def parse_configuration(lines: Lines) -> Output:
    output = Output(POLICIES, is_configuration=True)
    indexed: dict[str, dict[int, Hop]] = {}
    hops: dict[int, Hop] | None = None
    policy: Shown | None = None
    for number, line in lines:
        if title := _LIST.match(line):
            hops, policy = indexed.setdefault(title[1], {}), None
        elif title := _POLICY.match(line):
            hops, policy = None, Shown(number, title[3] or "", title[2] or "", color=title[1] or "")
            output.shown.append(policy)
        elif line.startswith(_OTHER_SECTIONS):
            hops = policy = None
        elif hops is not None and (entry := _INDEX.match(line)):
            hops[int(entry[1])] = _hop(entry[2].split())
        elif policy is not None:
            _read_policy_line(policy, line)
    output.shown = [policy for policy in output.shown if policy.endpoint]
    router_ids = (found[1] for _, line in lines if (found := _ROUTER_ID.match(line)))
    if len(own := set(router_ids)) == 1:
        for each in output.shown:
            each.source = min(own)
    output.lists = {name: [each[i] for i in sorted(each)] for name, each in indexed.items()}
    output.is_closed = any(line == "end" for _, line in lines[-3:])
    return output


def _read_policy_line(policy: Shown, line: str) -> None:
    if found := _PREFERENCE.match(line):
        policy.paths.append(Path(int(found[1])))
    lists = policy.paths[-1].lists if policy.paths else []
    if found := _EXPLICIT.search(line):
        lists.append(HopList(name=found[1], weight=int(found[2] or 1)))
    elif line.rpartition(" ")[2] == "dynamic" and not line.startswith(("name", "binding")):
        lists.append(HopList([_COMPUTED]))
    elif lists and (found := re.match(r"weight (\d{1,10})$", line)):
        lists[-1].weight = int(found[1])
    elif found := _ENDPOINT.match(line):
        policy.color, policy.endpoint = found.groups()
    elif line.startswith("name "):
        policy.name = policy.name or line.removeprefix("name ")
    elif line.startswith("autoroute"):
        policy.shortcut = True
    elif line == "shutdown":
        policy.up = False


def _hop(words: list[str]) -> Hop:
    match words:
        case ["mpls", "label", label, *_] if re.fullmatch(r"[0-9]{1,7}", label):
            return Hop(int(label))
        case ["nai", "prefix", prefix, "algorithm", _]:
            return Hop(node=address_of(prefix.partition("/")[0]))
        case ["nai", "adjacency", near, far]:
            return Hop(near=address_of(near), far=address_of(far))
        case ["mpls", "adjacency", address] | ["address", "ipv4", address]:
            return Hop(node=address_of(address))
    return Hop(unread=f"`{' '.join(words)}` is not read")


def parse_frr(lines: Lines) -> Output:
    output = Output(POLICIES)
    for number, line in lines:
        if title := _SHOWN.match(line):
            name = "" if title[3] == "(null)" else title[3]
            output.shown.append(Shown(number, name, title[1], color=title[2]))
            output.shown[-1].unmodelled += [_INACTIVE] * (title[4] != "Active")
        elif output.shown and (path := _CANDIDATE.match(line)):
            each = HopList(name=path[3]) if path[2] == "explicit" else HopList([_COMPUTED])
            output.shown[-1].paths.append(Path(int(path[1]) % 2**32, [each]))
    return output
