"""The commands whose output is read, and those that are known by sight but tell too little."""

import re
from collections.abc import Callable
from typing import NamedTuple

from trimtab_adapters.headends import cisco, configuration, junos, statements
from trimtab_adapters.headends.records import Output
from trimtab_adapters.lsdb.parsing.terminal import Lines


class Format(NamedTuple):
    signs: tuple[str, ...]  # each begins with fixed text, which keeps searching a large file quick
    parse: Callable[[Lines], Output]


_ALL = (
    Format((r"SR-TE\s+policy\s+database", r"Color:\s+\d+,?\s+End-point:"), cisco.parse_policies),
    Format(
        (r"Destination:\s+[\d.]+[^\n]*\n(?:[^\n]*\n){0,6}?\s*Status:", r"Displayed\s+0\s+\(of"),
        cisco.parse_lsps,
    ),
    Format(
        (r"SR-ERO\s+hop", r"Tunnel-source:", r"Total\s+displayed\s+LSPs:\s+0"), junos.parse_policies
    ),
    Format((r"ActivePath:", r"Ingress\s+LSP:\s+0\s+sessions"), junos.parse_lsps),
    Format((r"Endpoint:\s+\S+\s+Color:", r"No\s+SR\s+Policies\s+to"), configuration.parse_frr),
    Format(
        (r"traffic-eng\s*\n(?:[^\n]*\n){0,200}?\s*(?:segment-list|policy)\s",),
        configuration.parse_configuration,
    ),
    Format((r"source-routing-path\s+\S+\s",), statements.parse_junos),
    Format((r"static-policy\s+\S+\s+(?:\{|endpoint\s)",), statements.parse_sr_os),
)
_BY_TABLE = "describe them in a policies table"
# What it is, its sign, and what to do instead.
_UNREAD = (
    ("the list of LSPs of SR OS", r"MPLS\s+LSPs?\s[^\n]{0,40}\((?:Originating|Detail)", _BY_TABLE),
    ("the list of SR policies of SR OS", r"SR-Policies\s+(?:Path|Summary)", _BY_TABLE),
    ("the list of tunnels of Huawei VRP", r"Ingress\s+LsrId\s+Destination", _BY_TABLE),
    ("the list of SR policies of Huawei VRP", r"PolicyName\s+:", _BY_TABLE),
    (
        "the TE database of Junos",
        r"TED\s+database:",
        "give `show isis database extensive` or `show ospf database extensive`",
    ),
    (
        "a list of LSPs without routes",
        r"Rt\s+P\s+ActivePath",
        "give `show mpls lsp ingress detail`",
    ),
    (
        "a list of LSPs without segments",
        r"To\s+State\s+LSPname",
        "give `show spring-traffic-engineering lsp detail`",
    ),
    (
        "a list of tunnels without routes",
        r"TUNNEL\s+NAME\s+DESTINATION",
        "give `show mpls traffic-eng tunnels`",
    ),
    (
        "a list of policies without segments",
        r"Endpoint\s+Color\s+Name\s+BSID",
        "give `show sr-te policy detail` and `show running-config`",
    ),
)


def formats_in(text: str) -> list[Format]:
    return [format for format in _ALL if any(re.search(sign, text) for sign in format.signs)]


def why_unread(text: str) -> str:
    reasons = (f"{what} is not read; {do}" for what, sign, do in _UNREAD if re.search(sign, text))
    return next(reasons, "")
