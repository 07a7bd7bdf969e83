"""SR policies and RSVP-TE LSPs, as their headends print them.

A vendor's module parses text into the forms in `records`. `resolving` turns their labels and
addresses into the routers and links of a network, and `listings` makes the model's values.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import PurePath

from trimtab_adapters.document import Document
from trimtab_adapters.headends.formats import formats_in, why_unread
from trimtab_adapters.headends.listings import Listing, Translator
from trimtab_adapters.headends.records import LSPS, POLICIES, Hop, Output, Shown
from trimtab_adapters.headends.resolving import Resolver
from trimtab_adapters.lsdb.doubts.unmodelled import with_reservations_checked
from trimtab_adapters.lsdb.parsing.terminal import Lines, clean_lines, without_noise
from trimtab_adapters.spelling.wording import counted
from trimtab_model import Doubt, DoubtKind, Lsp, Network, Policy
from trimtab_model.errors import located

__all__ = [
    "Listing",
    "is_output",
    "is_read",
    "listings_of",
    "read_listings",
    "refuse_unread",
    "with_listings",
]

_DETECTED_WITHIN = 2**21  # characters. Policies come late in a configuration
_PROMPT = re.compile(
    r"(?:\S+/CPU\d+:|[\w.-]+@)?([\w.-]+)(?:\([\w-]+\))?[#>] ?(?:run |do )?(?:sh|dis)\w* "
    r"|hostname (\S+)$"
)
_HOW_TO_NAME = "keep the prompt in the output, or name the file after the headend"


def is_read(document: Document) -> bool:
    return bool(formats_in(without_noise(document.text[:_DETECTED_WITHIN])))


def is_output(document: Document) -> bool:
    """Also one that is not read, so that reading it can say what to run."""
    text = without_noise(document.text[:_DETECTED_WITHIN])
    return bool(formats_in(text) or why_unread(text))


def refuse_unread(document: Document) -> None:
    text = without_noise(document.text)
    if not formats_in(text) and (reason := why_unread(text)):
        raise document.error(reason)


def read_listings(
    documents: Sequence[Document],
    network: Network,
    warn: Callable[[str], None],
    *,
    lenient: bool = False,
    headend: str = "",
) -> list[Listing]:
    """From any number of commands and routers, in any order, unless all are of one `headend`.

    If `lenient`, a headend that the network lacks raises a doubt, and is no error.
    """
    resolver = Resolver(network)
    outputs: dict[tuple[str, str], list[Output]] = defaultdict(list)
    strangers = []
    for document in documents:
        parts = [
            (names[0], output, _headend(resolver, output, [headend] if headend else names))
            for names, output in _outputs(document)
        ]
        # vtysh prompts with its machine's name, which only the configuration ties to a router.
        by_prompt = {prompt: own for prompt, _, own in parts if prompt and own}
        by_file = next(filter(None, map(resolver.router, _names_of(document))), None)
        if not any(output.shown for _, output, _ in parts):
            warn(f"{document.name} shows no policy or LSP that starts at its router")
        for prompt, output, own in parts:
            if found := own or (None if headend else by_prompt.get(prompt, by_file)):
                outputs[found, output.kind].append(output)
            elif output.shown and lenient:
                strangers.append(_stranger(headend or prompt or document.name, output.kind))
            elif output.shown:
                whose = f"no router is called {prompt!r}" if prompt else "its router is not named"
                cause = f"this output's headend is unknown, since {whose}: {_HOW_TO_NAME}"
                raise document.error(cause, output.shown[0].line)
    with located(", ".join(document.name for document in documents)):
        listings = [_listing(resolver, *key, outputs[key], warn) for key in sorted(outputs)]
    return [*listings, *strangers]


def listings_of(tunnels: Iterable[Policy | Lsp]) -> list[Listing]:
    """Of values that no router has printed."""
    found: dict[tuple[str, str], list[Policy | Lsp]] = defaultdict(list)
    for tunnel in tunnels:
        found[tunnel.headend, LSPS if isinstance(tunnel, Lsp) else POLICIES].append(tunnel)
    return [Listing(*key, tuple(own), is_table=True) for key, own in found.items()]


def with_listings(network: Network, listings: Iterable[Listing]) -> Network:
    """A policy or LSP replaces one of the same name and ends that was given before it."""
    listings = list(listings)
    if not listings:
        return network
    known = _by_identity([*network.policies, *network.lsps])
    for listing in listings:
        known |= _by_identity(listing.tunnels)
    network = network.without_policies().with_policies(t for same in known.values() for t in same)
    return with_reservations_checked(network).with_doubts(*(d for k in listings for d in k.doubts))


def _by_identity(tunnels: Iterable[Policy | Lsp]) -> dict[tuple[str, ...], list[Policy | Lsp]]:
    found: dict[tuple[str, ...], list[Policy | Lsp]] = defaultdict(list)
    for tunnel in tunnels:
        found[tunnel.headend, tunnel.endpoint, tunnel.name, tunnel.traffic_class].append(tunnel)
    return found


def _outputs(document: Document) -> Iterator[tuple[list[str], Output]]:
    """Each with the name in the prompt above it, if any, and then the hostnames in it."""
    refuse_unread(document)
    parts: list[tuple[list[str], Lines]] = [([""], [])]
    for number, line in clean_lines(without_noise(document.text)):
        if not (found_name := _PROMPT.match(line)):
            parts[-1][1].append((number, line))
        elif prompt := found_name[1]:
            parts.append(([prompt], []))
        elif any(text == "traffic-eng" for _, text in parts[-1][1]):  # the next configuration
            parts.append((["", found_name[2]], []))
        else:
            parts[-1][0].append(found_name[2])
    found = [
        (names, format.parse(lines))
        for names, lines in parts
        for format in formats_in("".join(f"{line}\n" for _, line in lines))
    ]
    if not found:
        empty = "the output is empty" if not document.text.strip() else ""
        raise document.error(empty or "this is neither a router's policies or LSPs, nor a table")
    yield from found


def _names_of(document: Document) -> list[str]:
    """`pe1`, among others, for `pe1-policies.txt` and `pe1/lsps.txt`. The longest come first."""
    path = PurePath(document.name)
    words = re.split(r"([._ -])", path.name)[:40]
    spans = ((a, b) for a in range(0, len(words), 2) for b in range(a + 1, len(words) + 1, 2))
    names = ["".join(words[a:b]) for a, b in sorted(spans, key=lambda span: span[0] - span[1])]
    # A bare number or letter in a file's name is too weak a sign, unless it is the whole of it.
    return [n for n in names if n == path.stem or (len(n) > 1 and not n.isdecimal())] + [
        path.parent.name
    ]


def _headend(resolver: Resolver, output: Output, names: list[str]) -> str | None:
    """By what the output says of itself."""
    own = [resolver.router(text) for text in (*(each.source for each in output.shown), *names)]
    if found := next(filter(None, own), None):
        return found
    starts = (resolver.starts_of(hop) for each in output.shown for hop in _first_hops(each))
    agreed = {name for some in starts if len(some) == 1 for name in some}
    return agreed.pop() if len(agreed) == 1 else None


def _first_hops(shown: Shown) -> list[Hop]:
    firsts = [each.hops[0] for path in shown.paths for each in path.lists if each.hops]
    return [*firsts, *(Hop(far=address) for address in shown.route[:1])]


def _stranger(name: str, kind: str) -> Listing:
    what = "SR policy: those" if kind == POLICIES else "RSVP-TE LSP: those"
    summary = f"{what} of {name} are left out, because the topology lacks their headend."
    remedy = f"If the router is in service, {_HOW_TO_NAME}."
    return Listing(name, kind, doubts=(Doubt(DoubtKind.UNMODELLED_FORWARDING, summary, remedy),))


def _listing(
    resolver: Resolver, headend: str, kind: str, outputs: list[Output], warn: Callable[[str], None]
) -> Listing:
    shown = _each_once(kind, outputs)
    if down := [each.name for each in shown if kind == LSPS and not each.up]:
        count = counted(len(down), "LSP", "are")
        warn(f"{count} down at {headend} and left out, such as {down[0]!r}")
        shown = [each for each in shown if each.up]
    colors = Counter(each.endpoint for each in shown if each.color and each.up)
    if shared := [endpoint for endpoint, count in colors.items() if count > 1]:
        warn(
            f"{headend} has policies of several colors to {shared[0]}, which share its traffic "
            "evenly; a policies table can give each a class"
        )
    if is_cut := any(output.is_cut for output in outputs):
        warn(f"the output of {headend} breaks off, so some policies or LSPs may be missing")
    lists = {name: hops for output in outputs for name, hops in output.lists.items()}
    translator = Translator(resolver, headend, lists)
    tunnels = tuple(translator.tunnels(kind, shown))
    is_closed = all(output.is_closed for output in outputs)
    return Listing(headend, kind, tunnels, tuple(translator.doubts()), is_cut, is_closed)


def _each_once(kind: str, outputs: list[Output]) -> list[Shown]:
    """What a router shows wins over its configuration, which alone tells of autoroute."""
    found: dict[tuple[str, str], Shown] = {}
    for output in sorted(outputs, key=lambda output: not output.is_configuration):
        for each in output.shown:
            key = each.endpoint, each.color if kind == POLICIES and each.color else each.name
            each.shortcut |= key in found and found[key].shortcut
            found[key] = each
    return list(found.values())
