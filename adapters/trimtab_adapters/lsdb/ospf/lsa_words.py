"""The words that SR OS, VRP and RouterOS have for the parts of an LSA."""

import re

from trimtab_adapters.lsdb.records import E_BIT, NP_BIT, LinkKind, LsaKind

# The first that fits counts.
_LSA_KINDS = {
    LsaKind.OPAQUE: "opaque|opq",
    LsaKind.NSSA: "nssa",
    LsaKind.ASBR_SUMMARY: "asbr|as summ|inter-area-router",
    LsaKind.SUMMARY: "sum|inter-area-prefix",
    LsaKind.EXTERNAL: "ext",
    LsaKind.NETWORK: "network",
    LsaKind.ROUTER: "router",
}
_LINK_KINDS = {
    LinkKind.STUB: "stub",
    LinkKind.VIRTUAL: "virt",
    LinkKind.TRANSIT: "trans|^network",
}


def lsa_kind(text: str) -> LsaKind:
    kinds = (kind for kind, words in _LSA_KINDS.items() if re.search(words, text.lower()))
    return next(kinds, LsaKind.OTHER)


def link_kind(text: str) -> LinkKind:
    kinds = (kind for kind, words in _LINK_KINDS.items() if re.search(words, text.lower()))
    return next(kinds, LinkKind.POINT_TO_POINT)


def option_bits(text: str) -> int:
    """From a list of the bits that are set, such as `ABR E`."""
    words = set(re.findall("[A-Z]+", text))
    return E_BIT * ("E" in words) | NP_BIT * bool(words & {"N", "P", "NP"})
