"""The formats: how each is recognised and parsed, and the commands that print it."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from trimtab_adapters.lsdb.isis import cisco as isis_cisco
from trimtab_adapters.lsdb.isis import eos as isis_eos
from trimtab_adapters.lsdb.isis import frr as isis_frr
from trimtab_adapters.lsdb.isis import frr_json as isis_frr_json
from trimtab_adapters.lsdb.isis import ietf as isis_yang
from trimtab_adapters.lsdb.isis import junos as isis_junos
from trimtab_adapters.lsdb.isis import sros as isis_sros
from trimtab_adapters.lsdb.isis import vrp as isis_vrp
from trimtab_adapters.lsdb.ospf import bird as ospf_bird
from trimtab_adapters.lsdb.ospf import cisco as ospf_cisco
from trimtab_adapters.lsdb.ospf import frr_v3 as ospf6_frr
from trimtab_adapters.lsdb.ospf import ietf as ospf_yang
from trimtab_adapters.lsdb.ospf import junos as ospf_junos
from trimtab_adapters.lsdb.ospf import routeros as ospf_routeros
from trimtab_adapters.lsdb.ospf import sros as ospf_sros
from trimtab_adapters.lsdb.ospf import vrp as ospf_vrp
from trimtab_adapters.lsdb.parsing import frr_json
from trimtab_adapters.lsdb.parsing.fields import QUAD
from trimtab_adapters.lsdb.parsing.terminal import Lines
from trimtab_adapters.lsdb.records import Database


@dataclass(frozen=True)
class Format:
    name: str
    signs: tuple[str, ...]  # each begins with fixed text, which keeps searching a large file quick
    parsers: tuple[Callable[[str, Lines, Database], None], ...]
    commands: str
    unless: tuple[str, ...] = ()  # the signs of formats that would pass for this one

    def is_in(self, text: str) -> bool:
        return _shows(self.signs, text) and not _shows(self.unless, text)


def _shows(signs: tuple[str, ...], text: str) -> bool:
    return any(re.search(sign, text) for sign in signs)


_ROUTER_AND_NETWORK = "`show ip ospf database router` and `show ip ospf database network`"
_LSP_ID = r"-[0-9a-fA-F]{2}[\s*]+"
_ISIS_VRP = (r"Database\s+information\s+for\s+IS", r"Length\s+ATT/P/OL", r"NBR\s+ID\s+\S+\s+COST:")
_ISIS_EOS = (r"Seq\s+Num\s+Cksum\s+Life", r"Reachability\s+:\s+\S+\s+Metric:\s+\d+\s+Type:")

ALL = (
    Format(
        "ospf-frr",
        (
            r"LS\s+Type:\s+(?:(?:router|network|summary|AS-external|NSSA)-LSA|Area-Local)",
            r'"(?:router|network|summary|asExternal)LinkStates"\s*:',
            r'"(?:asbrSummary|nssaExternal)LinkStates"\s*:',
            r'"lsaType"\s*:',
            r'"ted"\s*:\s*\{\s*"name"\s*:\s*"OSPF"',
        ),
        (frr_json.parse, ospf_cisco.parse),
        _ROUTER_AND_NETWORK,
    ),
    Format(
        "ospf6-frr",
        (r"Scoped\s+Link\s+State\s+Database", r'"areaScopedLinkStateDb"\s*:'),
        (ospf6_frr.parse,),
        "`show ipv6 ospf6 database detail`",
    ),
    Format(
        "ospf6-vrp",
        (rf"OSPFv3\s+Router\s+with\s+ID\s+\({QUAD}\)\s+\(Process\s+\d",),
        (ospf_cisco.parse,),
        "`display ospfv3 lsdb router`, and the same with `network` and `intra-prefix`",
    ),
    Format(
        "ospf-cisco",
        (
            r"LS\s+Type:\s+(?:Router|Network|Opaque|Summary|AS|Type-[57])\s",
            r"Link\s+ID\s+ADV\s+Router\s+Age",
            r"OSPF(?:v3)?\s+Router\s+with\s+(?:ID|id)\s*\(",
            r"OSPFv3\s+\d+\s+address-family",
            r"TABLE_db\d",
        ),
        (ospf_cisco.parse,),
        f"{_ROUTER_AND_NETWORK} (without `ip` on IOS-XR, with `detail` on NX-OS)",
    ),
    Format(
        "ospf-junos",
        (
            r"OSPF3?\s+(?:link\s+state\s+)?database,\s+[Aa]rea",
            r"bits\s+0x\w+,\s+link\s+count",
            r"Adv\s+Rtr\s+Seq\s+Age",
            r'ospf-database-information[\s">]',
        ),
        (ospf_junos.parse,),
        "`show ospf database extensive | no-more` (`ospf3` for OSPFv3)",
    ),
    Format(
        "ospf-bird",
        (rf"router\s+{QUAD}\s+(?:distance\s+\d|unreachable)", r"Type\s+LS\s+ID\s+Router\s+[SA]"),
        (ospf_bird.parse,),
        "`birdc show ospf state all`",
    ),
    Format(
        "ospf-sros",
        (r"Adv\s+Router\s+Id\s+:", r"Link\s+State\s+Id\s+Adv\s+Rtr\s+Id"),
        (ospf_sros.parse,),
        "`show router ospf database detail`",
    ),
    Format(
        "ospf-vrp",
        (r"OSPF\s+Process\s+\d+\s+with\s+Router\s+ID", r"Adv\s+rtr\s+:"),
        (ospf_vrp.parse,),
        "`display ospf lsdb router` and `display ospf lsdb network`",
    ),
    Format(
        "ospf-routeros",
        (rf"originator={QUAD}",),
        (ospf_routeros.parse,),
        "`/routing ospf lsa print detail without-paging`",
    ),
    Format(
        "isis-sros",
        (r"ISIS\s+Instance\s+\d+\s+Database", r"LSP\s+ID\s+:\s+\S+\s+Level\s+:"),
        (isis_sros.parse,),
        "`show router isis database detail`",
    ),
    Format("isis-vrp", _ISIS_VRP, (isis_vrp.parse,), "`display isis lsdb verbose`"),
    Format("isis-eos", _ISIS_EOS, (isis_eos.parse,), "`show isis database traffic-engineering`"),
    Format(
        "ospf-yang",
        (r'"ietf-ospf:ospf"\s*:',),
        (ospf_yang.parse,),
        "a request for the operational state of `ietf-ospf:ospf`, with its `database`",
    ),
    Format(
        "isis-frr",
        (
            r"LSP\s+ID\s+PduLen",
            rf"{_LSP_ID}\d+\s+0x\w{{8}}\s+0x",
            r"Level\s+System\s+ID\s+Dynamic\s+Hostname",
            r'"ted"\s*:\s*\{\s*"name"\s*:\s*"ISIS"',
            r'"(?:pdu-len|pduLen)"\s*:',
        ),
        (isis_frr.parse, isis_frr_json.parse, frr_json.parse),
        "`show isis hostname` and `show isis database detail`, as text",
    ),
    Format(
        "isis-cisco",
        (r"LSPID\s+(?:LSP\s+)?Seq\s+Num", rf"{_LSP_ID}0x\w{{8}}\s+0x"),
        (isis_cisco.parse,),
        "`show isis database verbose` (`detail` on NX-OS)",
        unless=(*_ISIS_VRP, *_ISIS_EOS),
    ),
    Format(
        "isis-junos",
        (
            r"IS-IS\s+level\s+[12]\s+link-state\s+database",
            r"Sequence:\s+0x\w+,\s+Checksum:",
            r'isis-database-information[\s">]',
        ),
        (isis_junos.parse,),
        "`show isis database extensive | no-more`",
    ),
    Format(
        "isis-yang",
        (r'"ietf-isis:isis"\s*:',),
        (isis_yang.parse,),
        "a request for the operational state of `ietf-isis:isis`, with its `database`",
    ),
)
