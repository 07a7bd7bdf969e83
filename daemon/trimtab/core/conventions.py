"""The table `[networks.NAME.conventions]`, and the same keys in a request."""

from typing import Any

from pydantic import field_validator

from trimtab.core.sections import Section
from trimtab.v1.capacity_pb2 import PlanCapacityRequest
from trimtab.v1.drain_pb2 import PlanDrainRequest
from trimtab.v1.steer_pb2 import PlanSteeringRequest
from trimtab_model import InputError
from trimtab_solvers.conventions import parse_range

_Request = PlanCapacityRequest | PlanDrainRequest | PlanSteeringRequest


class ConventionSettings(Section):
    """They bind every plan that changes the network's metrics."""

    freeze: tuple[str, ...] = ()
    metric_ranges: tuple[str, ...] = ()
    ties: tuple[str, ...] = ()

    @field_validator("metric_ranges")
    @classmethod
    def _are_ranges(cls, texts: tuple[str, ...]) -> tuple[str, ...]:
        try:
            for text in texts:
                parse_range(text)
        except InputError as error:
            raise ValueError(error.cause) from None
        return texts

    def keywords(self, *also_frozen: str) -> dict[str, Any]:
        """As a solver's options and a request name them."""
        frozen = (*self.freeze, *also_frozen)
        return {"frozen_links": frozen, "metric_ranges": self.metric_ranges, "ties": self.ties}

    def bind(self, request: _Request) -> None:
        """Add them to the request's own."""
        for name, texts in self.keywords().items():
            getattr(request, name).extend(texts)


def conventions_in(request: _Request) -> dict[str, Any]:
    """As keywords for a solver's options."""
    return {
        "frozen_links": tuple(request.frozen_links),
        "symmetric": request.symmetric,
        "min_metric": request.min_metric if request.HasField("min_metric") else 1,
        "max_metric": request.max_metric if request.HasField("max_metric") else None,
        "metric_ranges": tuple(request.metric_ranges),
        "ties": tuple(request.ties),
    }
