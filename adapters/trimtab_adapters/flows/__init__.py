"""Traffic from the records that a flow collector wrote: pmacct, nfdump, GoFlow2 or Akvorado."""

from trimtab_adapters.flows.options import FlowOptions

__all__ = ["FlowOptions"]
