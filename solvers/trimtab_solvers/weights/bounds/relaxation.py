"""Approach the best splittable routing, to learn which links hold it back.

Each round prices links by how full they are, and shifts some of all traffic to the cheapest paths
(the method of Frank and Wolfe). Nothing here is a proof: it only finds lengths for one.
"""

import numpy as np

from trimtab_model.graph import Floats
from trimtab_solvers.weights.bounds.bulk import BulkRouter

_LONGEST = 2**22  # leaves room in 32 bits for a path over hundreds of dear links
_SHIFTS = np.geomspace(1e-3, 0.7, 12)[:, None]  # the shares of all traffic that a round may move
# Prices favour the fullest links more sharply only once the routing nearly suits the present ones.
_FIRST_SHARPNESS, _SETTLED, _SHARPENING = 3.0, 0.6, 1.2


class Relaxation:
    def __init__(self, router: BulkRouter, capacities: Floats, load: Floats) -> None:
        """It starts from the routing that gives `load`. A link that is down has no capacity."""
        self._router, self._sharpness = router, _FIRST_SHARPNESS
        self._per_capacity = 1 / np.where(capacities > 0, capacities, np.inf)
        self._room = np.where(self._per_capacity > 0, capacities, 0)
        self.utilization: Floats = load * self._per_capacity  # of the best routing so far
        self.promise, self.lengths = 0.0, np.zeros(len(load))  # the best bound, and its lengths

    def improve(self) -> None:
        now = self.utilization
        sharpness = self._sharpness / now.max()
        lengths = np.exp(sharpness * (now - now.max())) * self._per_capacity
        whole = (lengths / lengths.max() * _LONGEST).astype(np.int64)
        load = self._router.load(whole + 1)
        cheapest = (load * whole).sum()
        if cheapest > _SETTLED * (now * self._room * whole).sum():
            self._sharpness *= _SHARPENING
        if (promise := cheapest / (self._room * whole).sum()) > self.promise:
            self.promise, self.lengths = float(promise), lengths
        blends = now + _SHIFTS * (load * self._per_capacity - now)
        strain = np.exp(np.minimum(sharpness * (blends - now.max()), 300)).sum(axis=1)
        self.utilization = blends[strain.argmin()]
