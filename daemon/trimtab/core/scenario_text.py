"""A what-if's changes as people write them, in flags and in the console's addresses alike."""

import re

from trimtab.v1.simulation_pb2 import NewLink, NewPolicy
from trimtab_adapters.spelling.values import parse_delay, parse_number, parse_rate
from trimtab_model import InputError
from trimtab_model.errors import located, unknown

NEW_LINK = "'A>B,metric=10,capacity=100G'"
NEW_POLICY = "'A>B,via=C D'"
_SETTING = re.compile(r",\s*(\w+)\s*=")  # a router's name may hold a comma
_ARROW = re.compile(r"\s*[-=]?>\s*")
_SETTINGS = ("metric", "capacity", "area", "delay", "srlg")
_POLICY_SETTINGS = ("via", "steering", "class", "name", "weight", "preference")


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
    with located("--add-link"):
        source, target, settings = _ends_and_settings(text, _SETTINGS)
        given = dict(settings)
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


def new_policy(text: str) -> NewPolicy:
    with located("--add-policy"):
        headend, endpoint, settings = _ends_and_settings(text, _POLICY_SETTINGS)
        given = dict(settings)
        if not (headend and endpoint):
            raise InputError(f"give two routers and any waypoints as {NEW_POLICY}, not {text!r}")
        if not re.fullmatch("[0-9]{1,9}", given.get("preference", "0")):
            raise InputError(f"a preference is a whole number, not {given['preference']!r}")
        return NewPolicy(
            headend=headend,
            endpoint=endpoint,
            segments=" ".join(value for key, value in settings if key == "via"),
            steering=given.get("steering", ""),
            name=given.get("name", ""),
            traffic_class=given.get("class", ""),
            weight=parse_number(given["weight"]) if "weight" in given else None,
            preference=int(given["preference"]) if "preference" in given else None,
        )


def _ends_and_settings(text: str, keys: tuple[str, ...]) -> tuple[str, str, list[tuple[str, str]]]:
    ends, *parts = (part.strip() for part in _SETTING.split(text))
    first, second = (*_ARROW.split(ends, maxsplit=1), "")[:2]
    for key in parts[::2]:
        if key not in keys:
            raise unknown("setting", key, keys)
    return first, second, list(zip(parts[::2], parts[1::2], strict=True))
