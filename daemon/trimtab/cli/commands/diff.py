"""`trimtab diff`: what changed between two snapshots."""

from collections.abc import Iterable
from itertools import groupby
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from trimtab.cli.options import ReadingFlags
from trimtab.cli.output import OutputFlags
from trimtab.core.wire import change_messages, snapshot_message
from trimtab.core.wire_igp import prefix_messages
from trimtab.v1 import diff_pb2 as pb
from trimtab.v1 import network_pb2
from trimtab.views.blocks import Block, Note, Table
from trimtab_model import InputError, Network, PrefixKind
from trimtab_model.diff import FieldChange, Value, diff_networks


def diff(
    reading: ReadingFlags,
    output: OutputFlags,
    files: Annotated[
        list[Path] | None,
        Argument(
            metavar="OLD... NEW...",
            help="The older snapshot's files, then as many of the newer one's.",
        ),
    ] = None,
    old: Annotated[
        list[Path] | None, Option(metavar="FILE", help="A file of the older snapshot only.")
    ] = None,
    new: Annotated[
        list[Path] | None, Option(metavar="FILE", help="A file of the newer snapshot only.")
    ] = None,
    both: Annotated[
        list[Path] | None, Option(metavar="FILE", help="A file of both, such as an inventory.")
    ] = None,
    exit_code: Annotated[
        bool, Option("--exit-code", help="Exit with 1 if anything changed.")
    ] = False,
) -> None:
    """Show the routers, links, metrics, prefixes and policies that differ in two snapshots."""
    first, second = _halves(files or [])
    sides = [*first, *(old or [])], [*second, *(new or [])]
    if not all(sides):
        raise InputError("give two snapshots: trimtab diff OLD NEW")
    before, after = (reading.read_files([*side, *(both or [])], quiet=True) for side in sides)
    message = _message(before, after)
    labels = {r.name: r.label for r in (*before.routers, *after.routers) if r.label}
    output.report(message, _describe(message, labels), after)
    if exit_code and message.changed:
        raise Exit(1)


def _halves(files: list[Path]) -> tuple[list[Path], list[Path]]:
    half, odd = divmod(len(files), 2)
    folders = [len(list(run)) for _, run in groupby(files, key=lambda path: path.parent)]
    if odd or (len(folders) == 2 and folders[0] != half):
        raise InputError(
            "give as many files for the older snapshot as for the newer, "
            "or name each with --old, --new or --both"
        )
    return files[:half], files[half:]


def _message(before: Network, after: Network) -> pb.SnapshotDiff:
    changes = diff_networks(before, after)
    was, now = snapshot_message(before), snapshot_message(after)
    return pb.SnapshotDiff(
        changed=bool(changes),
        routers_added=[now.routers[after.router_index[r.name]] for r in changes.routers_added],
        routers_removed=[was.routers[before.router_index[r.name]] for r in changes.routers_removed],
        links_added=[now.links[after.link_index[link.id]] for link in changes.links_added],
        links_removed=[was.links[before.link_index[link.id]] for link in changes.links_removed],
        metric_changes=change_messages(changes.metric_changes),
        router_changes=_field_messages(changes.router_changes),
        link_changes=_field_messages(changes.link_changes),
        prefixes_added=prefix_messages(changes.prefixes_added),
        prefixes_removed=prefix_messages(changes.prefixes_removed),
        prefix_changes=_field_messages(changes.prefix_changes),
        area_changes=_field_messages(changes.area_changes),
        policy_changes=_field_messages(changes.policy_changes),
        warnings=[
            *(f"old: {text}" for text in before.warnings if text not in after.warnings),
            *(text if text in before.warnings else f"new: {text}" for text in after.warnings),
        ],
    )


def _field_messages(changes: Iterable[FieldChange]) -> list[pb.FieldChange]:
    return [
        pb.FieldChange(subject=c.subject, field=c.field, old=_text(c.old), new=_text(c.new))
        for c in changes
    ]


def _text(value: Value) -> str:
    match value:
        case bool():
            return str(value).lower()
        case int() | float():
            return f"{value:.15g}"
        case tuple():
            return " ".join(value)
        case _:
            return value or ""


def _kind(prefix: network_pb2.Prefix) -> str:
    return PrefixKind[network_pb2.PrefixKind.Name(prefix.kind).removeprefix("PREFIX_KIND_")]


def _describe(message: pb.SnapshotDiff, labels: dict[str, str]) -> list[Block]:
    def ends(*routers: str) -> list[str]:
        return [labels.get(router, router) for router in routers]

    routers = [
        (change, router.name, "LAN" if router.is_lan else router.label)
        for change, some in (("removed", message.routers_removed), ("added", message.routers_added))
        for router in some
    ]
    links: list[tuple[str | int, ...]] = [
        (change, link.id, *ends(link.source, link.target), link.metric)
        for change, some in (("removed", message.links_removed), ("added", message.links_added))
        for link in some
    ]
    metrics: list[tuple[str | int, ...]] = [
        (c.link, *ends(c.source, c.target), c.old, c.new) for c in message.metric_changes
    ]
    others = [
        (*ends(c.subject), c.field, c.old, c.new)
        for c in (*message.router_changes, *message.link_changes)
    ]
    # A link's subnet comes and goes with it, so it is listed only if the link stays.
    with_links = {link.id for link in (*message.links_removed, *message.links_added)}
    gone, come = message.prefixes_removed, message.prefixes_added
    prefixes: list[tuple[str | int, ...]] = [
        (change, p.prefix, *ends(p.router), p.area, _kind(p), p.metric)
        for change, some in (("removed", gone), ("added", come))
        for p in some
        if p.link not in with_links
    ]
    routing = [
        (c.subject, c.field, c.old, c.new) for c in (*message.area_changes, *message.prefix_changes)
    ]
    policies = [(c.subject, c.field, c.old, c.new) for c in message.policy_changes]
    tables = (
        Table("Routers", ("Change", "Router", "Name"), routers),
        Table("Links", ("Change", "Link", "Source", "Target", "Metric"), links),
        Table("Metrics", ("Link", "Source", "Target", "Old", "New"), metrics),
        Table("Other changes", ("Router or link", "Property", "Old", "New"), others),
        Table("Prefixes", ("Change", "Prefix", "Router", "Area", "Kind", "Metric"), prefixes),
        Table("Areas and routes", ("Area or prefix", "Property", "Old", "New"), routing),
        Table("Policies and LSPs", ("Policy or LSP", "Property", "Old", "New"), policies),
    )
    blocks: list[Block] = [table for table in tables if table.rows] or [Note("Nothing changed.")]
    return [*blocks, *(Note(text, warning=True) for text in message.warnings)]


COMMANDS = (diff,)
