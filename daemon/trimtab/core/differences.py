"""What a new topology changed, in one sentence for the timeline."""

from trimtab.core.wording import listed
from trimtab_model import Network
from trimtab_model.diff import FieldChange, diff_networks


def describe_difference(old: Network | None, new: Network | None) -> str:
    """Empty if nothing changed."""
    if new is None or old is new:
        return ""
    if old is None:
        return "the first topology"
    diff = diff_networks(old, new)
    return listed(
        [
            *(f"router {router.name} is gone" for router in diff.routers_removed),
            *(f"router {router.name} is new" for router in diff.routers_added),
            *(f"router {_field(change)}" for change in diff.router_changes),
            *(f"link {link.id} is gone" for link in diff.links_removed),
            *(f"link {link.id} is new" for link in diff.links_added),
            *(f"link {c.link} goes from metric {c.old} to {c.new}" for c in diff.metric_changes),
            *(f"link {_field(change)}" for change in diff.link_changes),
            *map(_field, diff.policy_changes),
            *(_field(change) for change in (*diff.area_changes, *diff.prefix_changes)),
            *(f"{p.router} withdraws {p.prefix}" for p in diff.prefixes_removed if not p.link),
            *(f"{p.router} advertises {p.prefix}" for p in diff.prefixes_added if not p.link),
        ]
    )


def _field(change: FieldChange) -> str:
    if change.field == "present":
        return f"{change.subject} is {'new' if change.new else 'gone'}"
    if change.field == "up":
        return f"{change.subject} is {'up' if change.new else 'down'}"
    return f"{change.subject} has a new value for {change.field}"
