"""SR policies as Junos and the MD-CLI of SR OS are configured, in braces or a statement a line."""

import re
from collections import defaultdict
from collections.abc import Iterator

from trimtab_adapters.headends.records import POLICIES, Hop, HopList, Output, Path, Shown
from trimtab_adapters.lsdb.parsing.fields import address_of
from trimtab_adapters.lsdb.parsing.terminal import Lines
from trimtab_model.policies import DEFAULT_PREFERENCE

Words = list[str]
_WORD = re.compile(r'"([^"]*)"|(#.*|/\*.*)|([^\s";]+)')
_COMPUTED = Hop(unread="its path is computed, and is not shown")
_DEEPEST = 64  # words, which no statement that is read comes near
_JUNOS_SECONDARY = DEFAULT_PREFERENCE - 1


def parse_junos(lines: Lines) -> Output:
    statements, is_cut = _statements(lines)
    hops: dict[str, dict[str, Hop]] = defaultdict(dict)  # by list, and by name in their order
    for _, name, words in _named(statements, "source-packet-routing", "segment-list"):
        match words:
            case [hop, "label", label] if _number(label) is not None:
                hops[name][hop] = Hop(_number(label))
            case [hop, "ip-address", address]:
                hops[name].setdefault(hop, Hop(node=address_of(address)))
            case ["compute" | "srv6" | "dynamic", *_]:
                hops[name][""] = Hop(unread=f"`{words[0]}` is not read")
    policies: dict[str, Shown] = {}
    for line, name, words in _named(statements, "source-packet-routing", "source-routing-path"):
        _read_junos_path(policies.setdefault(name, Shown(line, name)), words)
    sentences = [" ".join(words) for _, words in statements]
    has_shortcuts = all(
        any(re.search(f"traffic-engineering {setting}$", sentence) for sentence in sentences)
        for setting in ("tunnel-source-protocol spring-te( .*)?", r"family \S+ shortcuts")
    )
    for policy in policies.values():
        policy.shortcut = has_shortcuts and not policy.color
        policy.source = _last(statements, "system", "host-name")
    shown = [policy for policy in policies.values() if policy.endpoint]
    lists = {name: list(each.values()) for name, each in hops.items()}
    return Output(POLICIES, shown, lists, is_cut=is_cut, is_configuration=True)


def _read_junos_path(policy: Shown, words: Words) -> None:
    match words:
        case ["to", address]:
            policy.endpoint = address
        case ["color", color]:
            policy.color = color
        case ["no-ingress"]:
            policy.up = False
        case [("primary" | "secondary") as role, name, *rest]:
            preference = DEFAULT_PREFERENCE if role == "primary" else _JUNOS_SECONDARY
            if all(path.preference != preference for path in policy.paths):
                policy.paths.append(Path(preference))
            lists = next(path.lists for path in policy.paths if path.preference == preference)
            if all(each.name != name for each in lists):
                lists.append(HopList(name=name))
            each = next(each for each in lists if each.name == name)
            if rest[:1] == ["weight"] and (weight := _number(rest[-1])) is not None:
                each.weight = weight
            elif rest[:1] == ["compute"]:
                each.hops = [_COMPUTED]


def parse_sr_os(lines: Lines) -> Output:
    """Each static policy is one candidate path of the policy with its color and endpoint."""
    statements, is_cut = _statements(lines)
    leaves: dict[str, dict[tuple[str, ...], str]] = defaultdict(dict)
    first_lines: dict[str, int] = {}
    for line, name, words in _named(statements, "sr-policies", "static-policy"):
        first_lines.setdefault(name, line)
        leaves[name] |= {tuple(words[:-1]): words[-1]} if words else {}
    policies: dict[tuple[str, str], Shown] = {}
    for name, own in leaves.items():
        endpoint, color = own.get(("endpoint",), ""), own.get(("color",), "")
        if endpoint and (own.get(("head-end",)), own.get(("admin-state",))) == ("local", "enable"):
            new = Shown(
                first_lines[name], name, endpoint, _last(statements, "system", "name"), color
            )
            preference = _number(own.get(("preference",), ""))
            path = Path(DEFAULT_PREFERENCE if preference is None else preference, _sr_os_lists(own))
            policies.setdefault((endpoint, color), new).paths.append(path)
    return Output(POLICIES, list(policies.values()), is_cut=is_cut, is_configuration=True)


def _sr_os_lists(leaves: dict[tuple[str, ...], str]) -> list[HopList]:
    lists: dict[str, HopList] = defaultdict(lambda: HopList(invalid=True))
    hops: dict[str, dict[int, Hop]] = defaultdict(dict)
    for key, value in leaves.items():
        match key:
            case ("segment-list", index, "admin-state"):
                lists[index].invalid = value != "enable"
            case ("segment-list", index, "weight") if (weight := _number(value)) is not None:
                lists[index].weight = weight
            case ("segment-list", index, "segment", position, kind):
                label = _number(value) if kind == "mpls-label" else None
                unread = f"`{kind} {value}` is not read" if label is None else ""
                hops[index][_number(position) or 0] = Hop(label, unread=unread)
    for index, own in hops.items():
        lists[index].hops = [own[position] for position in sorted(own)]
    return list(lists.values())


def _statements(lines: Lines) -> tuple[list[tuple[int, Words]], bool]:
    """Those in force, each with the words of its blocks; and whether a block is left open."""
    blocks: list[Words] = []  # each with the words of those around it
    found, inactive = [], []
    for number, line in lines:
        words = [m[3] or m[1] for m in _WORD.finditer(line) if not m[2]]
        whole = [*(blocks[-1] if blocks else ()), *(w for w in words if w not in ("{", "}"))]
        if words == ["}"]:
            del blocks[-1:]
        elif words[:1] == ["deactivate"]:
            inactive.append(["set", *words[1:]])
        elif words and not {"inactive:", "delete"} & set(whole):
            found.append((number, whole))
        if words[-1:] == ["{"]:
            blocks.append(whole[:_DEEPEST])
    in_force = [(n, w) for n, w in found if not any(w[: len(start)] == start for start in inactive)]
    return in_force, bool(blocks)


def _named(
    statements: list[tuple[int, Words]], parent: str, kind: str
) -> Iterator[tuple[int, str, Words]]:
    """The line, the entry's name and the words after it. Output may begin inside `parent`."""
    for line, words in statements:
        at = words.index(kind) if kind in words[:-1] else None
        if at is not None and (at == 0 or words[at - 1] == parent):
            yield line, words[at + 1], words[at + 2 :]


def _last(statements: list[tuple[int, Words]], *keys: str) -> str:
    values = (words[-1] for _, words in reversed(statements) if tuple(words[-3:-1]) == keys)
    return next(values, "")


def _number(text: str) -> int | None:
    return int(text) if re.fullmatch(r"[0-9]{1,9}", text) else None
