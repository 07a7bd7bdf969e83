"""The sub-TLVs of segment routing (RFC 8667, RFC 8491). Every vendor gives each a line."""

import re

from trimtab_adapters.lsdb.records import Adjacency, Lsp, segments_of
from trimtab_model.sids import PrefixSid

_HINT = re.compile(r"S(?:ID|id)|-sid|Base|MSD|Imposition|inding|Neighbor-ID")
_NUMBER = r" ?: ?(\d{1,7})\b"
_PREFIX_SID = re.compile(
    r"(?:SR )?Prefix-SID(?: Index)? ?:? ?(\d{1,7})\b|(?:Node|Prefix) SID, .*Value: (\d{1,7})", re.I
)
_ALGORITHM = re.compile(r"Algo(?:rithm)? ?: ?(?:[\w -]+\()?(\d+|Strict|SPF)?")
_ADJACENCY_SID = re.compile(
    r"(?:P2P |LAN[ -])?(?:IPV[46] )?(?:LAN[ -])?Adj(?:acency)?[ -]SID", re.I
)
_LABEL = re.compile(rf"(?:sid|value|label){_NUMBER}|sid (\d{{1,7}})\b", re.I)
_NEIGHBOUR = re.compile(r"(?:system[ -]?id|neighbou?r(?:-id)?) ?: ?([^\s,]+)", re.I)
_BLOCK = re.compile(rf"(?:SRGB|Global Block) Base{_NUMBER},? Range{_NUMBER}")
_JUNOS_BLOCK = re.compile(rf"SPRING Capability.* Range{_NUMBER}, SID-Label{_NUMBER}")
_DEPTH = re.compile(
    r"(?:Node Maximum SID Depth|MSD|Label Imposition|Node MSD Cap: BMI"
    r"|Base MPLS Imposition (?:MSD:Type: 1, Value|\(MSD type 1\))) ?: ?(\d{1,3})\b",
    re.I,
)
_FLAG_WORDS = {"NO-PHP": "P", "EXPLICIT-NULL": "E", "READVERTISED": "R"}


def read_sid_line(lsp: Lsp, link: Adjacency | None, line: str) -> bool:
    """Whether the line was one of them. `link` is the neighbour that it stands under, if any."""
    if not _HINT.search(line):
        return False
    if found := _PREFIX_SID.match(line):
        _add_prefix_sid(lsp, int(found[1] or found[2]), line)
    elif _ADJACENCY_SID.match(line):
        flags, label, neighbour = _flags(line), _LABEL.search(line), _NEIGHBOUR.search(line)
        if link is not None and label:
            link.add_sid(int(label[1] or label[2]), "B" in flags, neighbour[1] if neighbour else "")
    elif line.startswith("Neighbor-ID") and link is not None and link.sids:  # FRR's, on a LAN
        link.sids = *link.sids[:-1], link.sids[-1]._replace(neighbour=line.split()[-1])
    elif found := _BLOCK.search(line):
        segments_of(lsp).label_block[int(found[1])] = int(found[2])
    elif found := _JUNOS_BLOCK.match(line):
        segments_of(lsp).label_block[int(found[2])] = int(found[1])
    elif found := _DEPTH.match(line):
        segments = segments_of(lsp)
        segments.stack_depth = min(int(found[1]), segments.stack_depth or 255)
    elif "inding" in line:  # a mapping server's SIDs are not those of the prefix above them
        lsp.last_prefix = ""
    else:
        return False
    return True


def _add_prefix_sid(lsp: Lsp, index: int, line: str) -> None:
    flags, named = _flags(line), _ALGORITHM.search(line)
    algorithm = named[1] if named else "0"
    if lsp.last_prefix and algorithm in ("0", "SPF", "1", "Strict") and "V" not in flags:
        strict = algorithm in ("1", "Strict")
        sid = PrefixSid(lsp.last_prefix, index, strict, "P" in flags, "E" in flags, "R" in flags)
        segments_of(lsp).sids.append(sid)


def _flags(line: str) -> set[str]:
    """From `N:1 P:0`, `NODE NO-PHP`, `[N P]`, `-BVL--` or `NnP`."""
    if bits := re.findall(r"\b([A-Z]): ?([01])\b", line):
        return {letter for letter, bit in bits if bit == "1"}
    if "PHP" in line:
        return {letter for word, letter in _FLAG_WORDS.items() if word in line}
    letters = re.search(r"[Ff]lags? ?: ?(\[[^]]*|\S*)", line)
    return set(letters[1]) if letters else set()
