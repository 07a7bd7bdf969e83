"""The flags of `weights`, `realize` and `configure`."""

import re
from dataclasses import dataclass
from typing import Annotated, Any

from typer import Option

from trimtab.cli.options import ratio_option
from trimtab_adapters.spelling.stated_areas import with_protocol
from trimtab_model import InputError, Network, Protocol
from trimtab_solvers import Limits

_GOAL, _LIMITS = "Goal", "Limits on metrics"
UINT32 = 2**32 - 1


def _flag(panel: str, text: str, *names: str, metavar: str | None = None) -> Any:
    return Option(*names, help=text, metavar=metavar, rich_help_panel=panel)


@dataclass(frozen=True, kw_only=True)
class GoalFlags:
    objective: Annotated[
        str,
        _flag(
            _GOAL,
            "utilization lowers the busiest link; delivery raises the traffic that survives RED.",
            metavar="NAME",
        ),
    ] = "utilization"
    max_changes: Annotated[
        str, _flag(_GOAL, "The most metrics to change; each direction counts.", metavar="N|all")
    ] = "10"
    target: Annotated[
        float | None,
        ratio_option("--target", "Make the fewest changes that reach this, as 0.8 or 80%.", _GOAL),
    ] = None
    failures: Annotated[
        list[str] | None,
        _flag(
            _GOAL,
            "Hold under every single failure of a link, router or srlg, or all. Repeatable.",
            metavar="KIND",
        ),
    ] = None
    no_guard: Annotated[
        bool,
        _flag(_GOAL, "Allow a plan that makes the worst single failure worse.", "--no-guard"),
    ] = False
    single_path: Annotated[
        bool, _flag(_GOAL, "Leave every pair of routers one shortest path.", "--single-path")
    ] = False
    max_added_delay_ms: Annotated[
        float | None, _flag(_GOAL, "The most delay that any demand may gain.")
    ] = None

    def change_limit(self) -> int | None:
        if self.max_changes.lower() == "all":
            return None
        if not re.fullmatch(r"[0-9]{1,9}", self.max_changes):
            raise InputError(f"--max-changes takes a whole number or all, not {self.max_changes!r}")
        return int(self.max_changes)

    def failure_names(self, *further: str) -> list[str]:
        """`further` are kinds that `all` stands for too."""
        names = [name.strip() for value in self.failures or [] for name in value.split(",")]
        if "all" in names:
            return ["link", "router", "srlg", *further]
        return [name for name in dict.fromkeys(names) if name != "none"]


@dataclass(frozen=True, kw_only=True)
class ConventionFlags:
    freeze: Annotated[
        list[str] | None,
        _flag(
            _LIMITS,
            "Leave links alone: an id, A>B, a pattern such as '*-pe*', tag:NAME, or not: before "
            "any of those. Repeatable.",
            metavar="LINKS",
        ),
    ] = None
    metric_range: Annotated[
        list[str] | None,
        _flag(_LIMITS, "Bound some metrics, as tag:core=10-200. Repeatable.", metavar="RANGE"),
    ] = None
    tie: Annotated[
        list[str] | None,
        _flag(
            _LIMITS,
            "Keep twin links alike, as '*-cr1=*-cr2', LINK=LINK or tag:NAME. Repeatable.",
            metavar="TWINS",
        ),
    ] = None

    def keywords(self) -> dict[str, Any]:
        """As a solver's options and a request name them."""
        return {
            "frozen_links": tuple(self.freeze or ()),
            "metric_ranges": tuple(self.metric_range or ()),
            "ties": tuple(self.tie or ()),
        }


@dataclass(frozen=True, kw_only=True)
class MetricFlags(ConventionFlags):
    symmetric: Annotated[
        bool, _flag(_LIMITS, "Change both directions of a circuit alike.", "--symmetric")
    ] = False
    min_metric: Annotated[int, _flag(_LIMITS, "The least metric to set.")] = 1
    max_metric: Annotated[
        int | None, _flag(_LIMITS, "The largest metric to set, if below the protocol's.")
    ] = None
    igp: Annotated[
        Protocol | None,
        _flag(_LIMITS, "The protocol, and so the range of metrics, if the topology does not say."),
    ] = None

    def keywords(self) -> dict[str, Any]:
        ends = {"min_metric": self.min_metric, "max_metric": self.max_metric}
        return {**super().keywords(), "symmetric": self.symmetric, **ends}

    def on(self, network: Network) -> Network:
        return with_protocol(network, self.igp)


def plan_fields(metrics: MetricFlags, limits: Limits, has_files: bool) -> dict[str, Any]:
    """What every request for a plan has, as keywords."""
    if metrics.igp and not has_files:
        raise InputError("--igp goes with topology files; give those too, or drop it")
    if not all(0 <= (n or 0) <= UINT32 for n in (metrics.min_metric, metrics.max_metric)):
        raise InputError("--min-metric and --max-metric take a metric, from 1 up")
    return {
        **metrics.keywords(),
        "seconds": limits.seconds,
        "iterations": limits.iterations and min(limits.iterations, UINT32),
        "seed": limits.seed,
    }
