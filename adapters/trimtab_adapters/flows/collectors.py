"""What each collector calls the fields of a record, and how to tell its files."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass

_MAX_TITLE_LINES = 20
_JSON_KEY = re.compile(r'"(\w+)"\s*:')
_JSON_START = re.compile(r'^[\s\[]*\{\s*"', re.MULTILINE)


@dataclass(frozen=True)
class Collector:
    spellings: Mapping[str, str]  # of each field, in CSV and JSON and across versions
    multiplies: bool = False  # its bytes already allow for sampling
    mixes_next_hops: bool = False  # where it has no BGP next hop, it gives the plain one

    @property
    def fields(self) -> dict[str, str]:
        """The field that each key or heading holds."""
        return {key: field for field, keys in self.spellings.items() for key in keys.split()}


# With `nfacctd_renormalize` it multiplies the bytes, and then gives the rate as 1.
PMACCT = Collector(
    {
        "bytes": "bytes",
        "sampling": "sampling_rate",
        "exporter": "peer_ip_src PEER_SRC_IP",
        "next_hop": "peer_ip_dst PEER_DST_IP",
        "interface": "iface_in IN_IFACE",
        "direction": "sampling_direction",
        "status": "fwd_status forwarding_status",
        "source": "ip_src SRC_IP net_src SRC_NET",
        "destination": "ip_dst DST_IP",
        "destination_net": "net_dst DST_NET",
        "destination_mask": "mask_dst DST_MASK",
        "source_port": "port_src SRC_PORT",
        "destination_port": "port_dst DST_PORT",
        "start": "timestamp_start timestamp_min",
        "end": "timestamp_end timestamp_max",
        "received": "timestamp_arrival",
        "bin": "stamp_inserted",
        "written": "stamp_updated",
    },
)
NFDUMP = Collector(
    {
        "bytes": "in_bytes ibyt inBytes bytes",
        "sampled": "sampled",
        "exporter": "ip4_router ip6_router ra routerIP",
        "next_hop": "bgp4_next_hop bgp6_next_hop nhb bgpNextIP",
        "interface": "input_snmp in input",
        "direction": "direction dir",
        "status": "fwd_status fwd fwdStatus",
        "source": "src4_addr src6_addr sa srcAddr",
        "destination": "dst4_addr dst6_addr da dstAddr",
        "source_port": "src_port sp srcPort",
        "destination_port": "dst_port dp dstPort",
        "start": "first t_first ts firstSeen",
        "end": "last t_last te lastSeen",
        "duration": "duration",
        "received": "received t_received tr",
    },
    multiplies=True,
)
GOFLOW2 = Collector(
    {
        "bytes": "bytes Bytes",
        "sampling": "sampling_rate SamplingRate",
        "exporter": "sampler_address SamplerAddress",
        "next_hop": "bgp_next_hop BgpNextHop",
        "interface": "in_if InIf",
        "direction": "flow_direction FlowDirection",
        "status": "forwarding_status ForwardingStatus",
        "source": "src_addr SrcAddr",
        "destination": "dst_addr DstAddr",
        "source_port": "src_port SrcPort",
        "destination_port": "dst_port DstPort",
        "start": "time_flow_start_ns time_flow_start TimeFlowStart",
        "end": "time_flow_end_ns time_flow_end TimeFlowEnd",
        "received": "time_received_ns time_received TimeReceived",
    },
)
# The columns of its `flows` table in ClickHouse.
AKVORADO = Collector(
    {
        "bytes": "Bytes",
        "sampling": "SamplingRate",
        "exporter": "ExporterAddress",
        "exporter_name": "ExporterName",
        "next_hop": "NextHop",
        "interface_name": "InIfName",
        "direction": "FlowDirection",
        "status": "ForwardingStatus",
        "source": "SrcAddr",
        "destination": "DstAddr",
        "destination_net": "DstNetPrefix",
        "source_port": "SrcPort",
        "destination_port": "DstPort",
        "received": "TimeReceived",
    },
    mixes_next_hops=True,
)
_COLLECTORS = (PMACCT, NFDUMP, GOFLOW2, AKVORADO)
_EXPORTER = frozenset(("exporter", "exporter_name"))


@dataclass(frozen=True)
class Layout:
    collector: Collector
    first_line: int  # of the records
    delimiter: str = ""  # empty for JSON
    headings: tuple[str, ...] = ()


def layout_of(start: str) -> Layout | None:
    """None unless a file that starts with this text holds flow records."""
    lines = start.split("\n", _MAX_TITLE_LINES)[:_MAX_TITLE_LINES]
    if first := _JSON_START.search("\n".join(lines)):
        # pmacct's first object may be only a marker.
        keys = _JSON_KEY.findall("".join(start[first.start() :].split("}", 3)[:3]))
        collector = _writer_of(set(keys), fold=False)
        return Layout(collector, start.count("\n", 0, first.start()) + 1) if collector else None
    for number, line in enumerate(lines, start=1):
        delimiter = max(",;\t|", key=line.count)
        headings = tuple(cell.strip(' \t"').casefold() for cell in line.split(delimiter))
        if collector := _writer_of(headings, fold=True):
            return Layout(collector, number + 1, delimiter, headings)
    return None


def _writer_of(keys: Collection[str], *, fold: bool) -> Collector | None:
    def fields(collector: Collector) -> set[str]:
        spelled = collector.fields.items()
        return {field for key, field in spelled if (key.casefold() if fold else key) in keys}

    best = max(_COLLECTORS, key=lambda c: (bool(_EXPORTER & fields(c)), len(fields(c))))
    places = fields(best) & {*_EXPORTER, "next_hop", "destination", "destination_net"}
    return best if places and "bytes" in fields(best) and "rate_bps" not in keys else None
