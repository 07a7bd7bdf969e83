"""Future traffic from its history: a weekly pattern, growth and a margin."""

from trimtab_solvers.forecast.model import Forecast as Forecast
from trimtab_solvers.forecast.model import fit as fit

__all__: list[str] = []
