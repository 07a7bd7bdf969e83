"""What the engine says that each border router sends, by the names that databases use."""

from collections.abc import Collection

import numpy as np

from trimtab_model import Network, PrefixKind
from trimtab_model.graph import UNREACHABLE

Member = tuple[str, str]  # a router in an area
Costs = dict[str, int]  # by prefix

DEFAULTS = ("0.0.0.0/0", "::/0")


class Derived:
    """Default routes are left out, but in the backbone, where they are prefixes like others."""

    def __init__(self, network: Network) -> None:
        from trimtab_model.routing import summary_costs  # it loads Numba

        self.igp = igp = network.igp
        kinds = (PrefixKind.INTERNAL, PrefixKind.SUMMARY)
        names = {prefix.prefix for prefix in igp.prefixes if prefix.kind in kinds}
        names.update(r.prefix for area in igp.areas for b in area.borders for r in b.ranges)
        self._prefixes = sorted(names)
        self._row = {prefix: row for row, prefix in enumerate(self._prefixes)}
        members, self._costs = summary_costs(network, self._prefixes)
        self._column = {member: column for column, member in enumerate(members)}
        outside = np.array([area != network.protocol.backbone for _, area in members], np.bool_)
        for default in self._row.keys() & DEFAULTS:
            self._costs[self._row[default], outside] = UNREACHABLE

    def at(self, member: Member, among: Collection[str] | None = None) -> Costs:
        if member not in self._column:
            return {}
        costs = self._costs[:, self._column[member]]
        rows = np.arange(len(costs))
        if among is not None:
            rows = np.array([self._row[prefix] for prefix in among], np.int64)
        rows = rows[costs[rows] < UNREACHABLE]
        prefixes = map(self._prefixes.__getitem__, rows.tolist())
        return dict(zip(prefixes, costs[rows].tolist(), strict=True))
