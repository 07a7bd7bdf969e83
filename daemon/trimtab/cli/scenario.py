"""The flags that describe a what-if, for `simulate` and `what-if` alike."""

from dataclasses import dataclass
from typing import Annotated

from typer import Option

from trimtab.core.scenario_text import (
    NEW_LINK,
    NEW_POLICY,
    link_and_capacity,
    link_and_metric,
    new_link,
    new_policy,
)
from trimtab.v1.simulation_pb2 import Scenario

_PANEL = "What if"


@dataclass(frozen=True, kw_only=True)
class ChangeFlags:
    """How the network differs from the one that was read."""

    fail_link: Annotated[
        list[str] | None,
        Option(
            metavar="LINK",
            help="Fail a circuit, by link id or as SOURCE>TARGET. Repeatable.",
            rich_help_panel=_PANEL,
        ),
    ] = None
    fail_router: Annotated[
        list[str] | None,
        Option(metavar="ROUTER", help="Fail a router. Repeatable.", rich_help_panel=_PANEL),
    ] = None
    fail_srlg: Annotated[
        list[str] | None,
        Option(
            metavar="GROUP", help="Fail a shared-risk group. Repeatable.", rich_help_panel=_PANEL
        ),
    ] = None
    fail_member: Annotated[
        list[str] | None,
        Option(
            metavar="LINK", help="Fail one member of a bundle. Repeatable.", rich_help_panel=_PANEL
        ),
    ] = None
    set_metric: Annotated[
        list[str] | None,
        Option(
            metavar="LINK=METRIC",
            help="Try a metric on one direction of a link. Repeatable.",
            rich_help_panel=_PANEL,
        ),
    ] = None
    set_capacity: Annotated[
        list[str] | None,
        Option(
            metavar="LINK=RATE",
            help="Try a capacity on both directions of a circuit. Repeatable.",
            rich_help_panel=_PANEL,
        ),
    ] = None
    add_link: Annotated[
        list[str] | None,
        Option(
            metavar="CIRCUIT",
            help=f"Try a new circuit, as {NEW_LINK}. It also takes area, delay and srlg. "
            "Repeatable.",
            rich_help_panel=_PANEL,
        ),
    ] = None
    remove_policy: Annotated[
        list[str] | None,
        Option(
            metavar="POLICY",
            help="Remove a policy or an LSP, by name or as HEADEND>ENDPOINT. Repeatable.",
            rich_help_panel=_PANEL,
        ),
    ] = None
    add_policy: Annotated[
        list[str] | None,
        Option(
            metavar="POLICY",
            help=f"Try a new policy, as {NEW_POLICY}. It also takes steering, class, name, weight "
            "and preference. Repeatable.",
            rich_help_panel=_PANEL,
        ),
    ] = None

    def changes(self) -> Scenario:
        return Scenario(
            failed_links=self.fail_link,
            failed_routers=self.fail_router,
            failed_srlgs=self.fail_srlg,
            metrics=dict(map(link_and_metric, self.set_metric or [])),
            capacities_bps=dict(map(link_and_capacity, self.set_capacity or [])),
            added_links=map(new_link, self.add_link or []),
            failed_members=self.fail_member,
            removed_policies=self.remove_policy,
            added_policies=map(new_policy, self.add_policy or []),
        )


@dataclass(frozen=True, kw_only=True)
class ScenarioFlags(ChangeFlags):
    sweep: Annotated[
        bool,
        Option(
            "--sweep",
            help="Try every single failure of a link, router, shared-risk group or bundle member.",
            rich_help_panel=_PANEL,
        ),
    ] = False
    sweep_only: Annotated[
        list[str] | None,
        Option(
            metavar="KIND",
            help="Sweep only link, router, srlg or member failures. Repeatable.",
            rich_help_panel=_PANEL,
        ),
    ] = None
    demands_on: Annotated[
        str | None,
        Option(metavar="LINK", help="List the demands that cross a link.", rich_help_panel=_PANEL),
    ] = None

    def message(self, scale: float | None = None) -> Scenario:
        scenario = Scenario(
            scale=scale,
            sweep=self.sweep_only or (["link", "router", "srlg", "member"] if self.sweep else []),
            demands_on_link=self.demands_on or "",
        )
        scenario.MergeFrom(self.changes())
        return scenario
