"""What both engines answer a trial change with."""

import math
from typing import NamedTuple

from trimtab_model.graph import Floats, Ints


class Shift(NamedTuple):
    """What the traffic would do under other metrics."""

    load: Floats
    lost: Floats  # by row, over all matrices
    forks: Ints  # by row, how many routers split it; exact if all routers send some


def by_matrix(traffic: Floats) -> Floats:
    """`[row, node]` or `[row, node, matrix]`, as the latter."""
    return traffic.reshape(*traffic.shape[:2], math.prod(traffic.shape[2:]))
