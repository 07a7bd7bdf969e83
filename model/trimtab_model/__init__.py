"""Networks, traffic and events, and the one routing engine that everything else trusts.

Importing this package is cheap. Numba loads with `trimtab_model.routing`.
"""

from trimtab_model.doubts import Doubt, DoubtKind
from trimtab_model.elements import Link, MetricChange, Protocol, Router
from trimtab_model.errors import InputError, TrimtabError
from trimtab_model.events import Event, EventKind, apply_events
from trimtab_model.igp import (
    Addressing,
    Area,
    AreaKind,
    Border,
    BorderRule,
    ExitSet,
    Igp,
    Prefix,
    PrefixKind,
    Process,
    Range,
)
from trimtab_model.network import Network
from trimtab_model.policies import CandidatePath, Lsp, Policy, Segment, SegmentList, Steering
from trimtab_model.traffic import Demand, TrafficMatrix

__all__ = [
    "Addressing",
    "Area",
    "AreaKind",
    "Border",
    "BorderRule",
    "CandidatePath",
    "Demand",
    "Doubt",
    "DoubtKind",
    "Event",
    "EventKind",
    "ExitSet",
    "Igp",
    "InputError",
    "Link",
    "Lsp",
    "MetricChange",
    "Network",
    "Policy",
    "Prefix",
    "PrefixKind",
    "Process",
    "Protocol",
    "Range",
    "Router",
    "Segment",
    "SegmentList",
    "Steering",
    "TrafficMatrix",
    "TrimtabError",
    "apply_events",
]
