"""What is worth proposing: a folder for each kind of recommendation.

| Module | Holds | Loads solvers |
|---|---|---|
| `settings` | `Settings`, its table in the configuration | no |
| `advisor` | `advise(job)`, run in a worker, and `warm_up()` | yes |
| `messages` | the solver's result as a protobuf message | yes |
"""

from importlib import import_module
from types import ModuleType

KINDS = ("weights", "steer", "tunnels", "relays", "connectivity", "discovery")


def advisor_of(kind: str) -> ModuleType:
    """Loaded on demand, so that only workers pay for a solver's imports."""
    return import_module(f"{__name__}.{kind}.advisor")
