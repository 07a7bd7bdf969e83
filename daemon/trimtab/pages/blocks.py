"""The blocks of `trimtab.views.blocks`, as `static/blocks.js` takes them."""

from collections.abc import Iterable

from google.protobuf.message import Message

from trimtab.pages.scene import Json
from trimtab.v1.capacity_pb2 import CapacityPlan
from trimtab.v1.drain_pb2 import DrainPlan
from trimtab.v1.realization_pb2 import Realization
from trimtab.v1.relays_pb2 import RelayPlan
from trimtab.v1.steer_pb2 import SteerPlan
from trimtab.v1.tunnels_pb2 import TunnelPlan
from trimtab.v1.weights_pb2 import WeightsPlan
from trimtab.views import capacity as capacity_view
from trimtab.views import drain as drain_view
from trimtab.views import relays as relays_view
from trimtab.views import steer as steer_view
from trimtab.views import tunnels as tunnels_view
from trimtab.views import weights as weights_view
from trimtab.views.blocks import Block, Table
from trimtab_adapters.tables.writer import write_table


def encode(blocks: Iterable[Block]) -> list[Json]:
    """A table brings its CSV along, so that one writer keeps formulas out of spreadsheets."""
    return [
        {"type": type(block).__name__.lower(), **vars(block)}
        | ({"csv": write_table(block.columns, block.rows)} if isinstance(block, Table) else {})
        for block in blocks
    ]


def in_full(result: Message, blocks: Iterable[Block]) -> list[Block]:
    """A terminal shows only some of a plan's configuration, but a page has room for it all."""
    match result:
        case WeightsPlan():
            return weights_view.describe(result, every_snippet=True)
        case Realization():
            return weights_view.describe_realization(result, every_snippet=True)
        case CapacityPlan():
            return capacity_view.describe(result, every_snippet=True)
        case SteerPlan():
            return steer_view.describe(result, every_snippet=True)
        case DrainPlan():
            return drain_view.describe(result, every_snippet=True)
        case RelayPlan():
            return relays_view.describe(result, snippets=True)
        case TunnelPlan():
            return tunnels_view.describe(result, snippets=True)
    return list(blocks)
