"""Four routers with SIDs. The IGP sends a to d by b, and the way by c is as wide but idle."""

from dataclasses import replace

from trimtab_model import (
    CandidatePath,
    Link,
    Network,
    Policy,
    Protocol,
    Router,
    Segment,
    SegmentList,
    Steering,
)

_CIRCUITS = (("a", "b", 1), ("b", "d", 1), ("a", "c", 2), ("c", "d", 2))


def square(vendor="", **changed):
    """Router n has SID n, and a block of its own from n0,000. `changed` goes by router."""
    routers = [
        Router(
            name=name,
            loopback=f"198.19.0.{n}",
            sid_index=n,
            label_block=((n * 10_000, 1000),),
            vendor=vendor,
        )
        for n, name in enumerate("abcd", start=1)
    ]
    ends = [(s, t, metric) for a, b, metric in _CIRCUITS for s, t in ((a, b), (b, a))]
    links = (
        Link(
            id=f"{s}>{t}",
            source=s,
            target=t,
            metric=metric,
            capacity_bps=1000,
            interface=f"to-{t}",
            adjacency_sid=900 + n,
        )
        for n, (s, t, metric) in enumerate(ends)
    )
    routers = (replace(router, **changed.get(router.name, {})) for router in routers)
    return Network(tuple(routers), tuple(links), Protocol.ISIS_WIDE)


def policy(*lists, steering=Steering.INGRESS, name="", headend="a", endpoint="d"):
    """Each list is its segments, with spaces between them, and its weight."""
    made = (
        SegmentList(tuple(Segment(word, ">" in word) for word in text.split()), weight)
        for text, weight in lists
    )
    paths = (CandidatePath(tuple(made)),)
    return Policy(headend=headend, endpoint=endpoint, name=name, steering=steering, paths=paths)
