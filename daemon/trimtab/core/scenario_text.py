"""A what-if's changes as people write them, in flags and in the console's addresses alike."""

import re

from trimtab.v1.simulation_pb2 import NewLink
from trimtab_adapters.spelling.values import parse_delay, parse_rate
from trimtab_model import InputError
from trimtab_model.errors import located, unknown

NEW_LINK = "'A>B,metric=10,capacity=100G'"
_SETTING = re.compile(r",\s*(\w+)\s*=")  # a router's name may hold a comma
_ARROW = re.compile(r"\s*[-=]?>\s*")
_SETTINGS = ("metric", "capacity", "area", "delay", "srlg")


def link_and_metric(text: str) -> tuple[str, int]:
    link, _, metric = text.rpartition("=")
    if not link or not metric.isdecimal() or len(metric) > 9:
        raise InputError(f"--set-metric takes LINK=METRIC, such as 'A>B=20', not {text!r}")
    return link, int(metric)


def link_and_capacity(text: str) -> tuple[str, float]:
    link, _, rate = text.rpartition("=")
    if not link:
        raise InputError(f"--set-capacity takes LINK=RATE, such as 'A>B=100G', not {text!r}")
    with located("--set-capacity"):
        return link.strip(), parse_rate(rate)


def new_link(text: str) -> NewLink:
    ends, *parts = (part.strip() for part in _SETTING.split(text))
    source, target = (*_ARROW.split(ends, maxsplit=1), "")[:2]
    settings = list(zip(parts[::2], parts[1::2], strict=True))
    given = dict(settings)
    with located("--add-link"):
        for key in given:
            if key not in _SETTINGS:
                raise unknown("setting", key, _SETTINGS)
        metric = given.get("metric", "")
        if not (source and target and "capacity" in given and metric.isdecimal()) or metric[9:]:
            raise InputError(
                f"give two routers, a metric and a capacity as {NEW_LINK}, not {text!r}"
            )
        return NewLink(
            source=source,
            target=target,
            metric=int(metric),
            capacity_bps=parse_rate(given["capacity"]),
            area=given.get("area", ""),
            delay_ms=parse_delay(given["delay"]) if "delay" in given else None,
            srlgs=[value for key, value in settings if key == "srlg" and value],
        )
