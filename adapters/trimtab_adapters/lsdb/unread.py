"""Databases that are known by sight but not read, so that the error can say what to run."""

import re

from trimtab_adapters.document import Document

_ELSEWHERE = "take it from a neighbour of another make"
# What it is, its sign, and what to do instead.
_UNREAD = (
    ("the IS-IS database of RouterOS", r"level=l[12]\s+lsp-id=", _ELSEWHERE),
    (
        "the OSPFv3 database of RouterOS",
        r'type="?(?:link|intra-area-prefix)["\s]|neighbor-interface-id=|ospf-v3[ /]lsa',
        _ELSEWHERE,
    ),
    (
        "the OSPFv3 database of SR OS",
        r"OSPFv3\s+(?:Instance\s+\d+|\(\d+\))\s+Link\s+State",
        _ELSEWHERE,
    ),
    (
        "RouterOS's list of LSAs without their links",
        r"ORIGINATOR\s+SEQUENCE",
        "give the output of `/routing ospf lsa print detail without-paging`",
    ),
    (
        "the JSON of Arista EOS",
        r'"isisInstances"\s*:',
        "give the output of `show isis database detail`, as text",
    ),
    (
        "the JSON of Arista EOS",
        r'"instList"\s*:',
        "give the output of `show ip ospf database detail`, as text",
    ),
    (
        "the database of Nokia SR Linux",
        r"network-instance\s+\S+\s+protocols\s+(?:isis|ospf)\s|srl_nokia-(?:isis|ospf)"
        r"|Level\s+Number\s*[:|][^\n]*\s*Lsp\s+Id|Network\s+Instance\s*:[^\n]*\s+Instance\s*:",
        f"{_ELSEWHERE}, such as with `show router isis database detail` on SR OS, or over BGP-LS",
    ),
    (
        "OpenConfig's form of a database",
        r'"(?:openconfig-[\w-]+:)?link-state-database"\s*:',
        "give the text that the router's own command prints",
    ),
)


def is_unread(text: str) -> bool:
    return any(re.search(sign, text) for _, sign, _ in _UNREAD)


def refuse_unread(document: Document) -> None:
    """For a document in which nothing was found."""
    for what, sign, instead in _UNREAD:
        if re.search(sign, document.text):
            raise document.error(f"{what} is not read; {instead}")
