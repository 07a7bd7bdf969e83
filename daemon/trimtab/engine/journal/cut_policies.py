"""Whether a headend's policies or LSPs have been removed, or their output was only cut short."""

from collections.abc import Iterable, Sequence

from trimtab.core.state import PoliciesInput, State
from trimtab.core.wording import listed
from trimtab.engine.journal.cut_topology import Loss
from trimtab_adapters.headends import Listing
from trimtab_model import Lsp, Policy

_FEW = 4  # so few rows of a table may well be deleted at once


def policies_loss(before: State, entry: PoliciesInput) -> Loss | None:
    known = before.policies.get(entry.source, ())
    if entry.replaces:
        old, new = _rows(known), _rows(entry.listings)
        if any(listing.is_table for listing in entry.listings) and old - _FEW > new < old / 2:
            return Loss(f"it has {new:,} segment lists, where there were {old:,}")
        gone = {k.headend for k in known if k.tunnels} - {k.headend for k in entry.listings}
        if gone and any(listing.is_cut for listing in entry.listings):
            return Loss(f"it breaks off, and lacks {listed(sorted(gone))}", is_certain=True)
    losses = (listing_loss(known, listing) for listing in entry.listings)
    return next(filter(None, losses), None)


def listing_loss(known: Sequence[Listing], new: Listing) -> Loss | None:
    """A cut takes the end away, so what goes from the middle has been removed."""
    old = {(k.headend, k.kind): k for k in known}.get((new.headend, new.kind))
    if old is None or not old.tunnels or old == new or old.is_table or new.is_table:
        return None
    if new.is_cut:
        return Loss(f"the output of {new.headend} breaks off", is_certain=True)
    now = {tunnel.title: tunnel for tunnel in new.tunnels}
    last = old.tunnels[-1]
    if new.is_closed or (last.title in now and _size(now[last.title]) >= _size(last)):
        return None
    gone = [tunnel.title for tunnel in old.tunnels if tunnel.title not in now]
    lacking = listed(gone) if gone else f"the last paths of {last.title}"
    return Loss(f"the output of {new.headend} ends without {lacking}")


def _rows(listings: Iterable[Listing]) -> int:
    return sum(_size(tunnel) for listing in listings for tunnel in listing.tunnels)


def _size(tunnel: Policy | Lsp) -> int:
    return sum(len(path.lists) for path in tunnel.paths) if isinstance(tunnel, Policy) else 1
