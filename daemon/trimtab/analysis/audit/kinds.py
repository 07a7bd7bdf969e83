"""The kinds of finding, and how silences name them. Configuration needs no more than this."""

from trimtab_model import InputError
from trimtab_model.errors import unknown

# With what each means, the gravest first.
KINDS = {
    "cut_router": "Routers whose failure cuts others off",
    "cut_link": "Circuits whose failure cuts routers off",
    "cut_srlg": "Shared-risk groups whose failure cuts routers off",
    "delay_breach": "Routers whose demands are past their limits of delay",
    "delay_on_failure": "Circuits whose failure takes demands past their limits of delay",
    "invalid_policy": "Policies and LSPs that are down, or have an invalid segment list",
    "policy_too_deep": "Policies with more labels than their headend can push",
    "policy_without_fallback": "Policies and LSPs that one failure leaves without a path",
    "shared_risk": "Circuits that share a risk group with their backup",
    "forgotten_drain": "Links and routers that are drained",
    "asymmetric_metric": "Circuits with a different metric each way",
    "no_alternate": "Links with destinations that have no loop-free alternate",
}


def parse_silence(text: str) -> tuple[str, str]:
    """The kind and the name in `KIND:NAME`. Either may be `*`, and a bare kind is `KIND:*`."""
    kind, colon, name = (part.strip() for part in text.partition(":"))
    if kind != "*" and kind not in KINDS:
        cause = unknown("kind of finding", kind, KINDS).cause
        raise InputError(f"a silence is KIND or KIND:NAME, and this one has an {cause}")
    if colon and not name:
        raise InputError(
            f"the silence {text!r} needs a router, link, group or policy after the colon"
        )
    return kind, name or "*"
