"""A plan read back from the JSON that a command printed."""

import json
from typing import Any

from google.protobuf.json_format import ParseDict, ParseError

from trimtab.v1.drain_pb2 import DrainPlan
from trimtab_adapters import Document

_KEYS = ("changes", "rollout", "policy_steps", "policies_first", "doubts")


def read_plan(document: Document, recommendation_id: str | None = None) -> DrainPlan:
    """The steps and doubts of any plan, in the message that has room for them all."""
    try:
        found = _plans_in(json.loads(document.text), recommendation_id)
    except json.JSONDecodeError as error:
        raise document.error(f"not JSON from --json: {error.msg}", error.lineno) from None
    if not found:
        which = f" with id {recommendation_id!r}" if recommendation_id else ""
        raise document.error(f"there is no plan of metric changes{which} here")
    if len(found) > 1:
        raise document.error(f"there are several plans; choose with --id: {', '.join(found)}")
    (fields,) = found.values()
    try:
        wanted = {key: fields.get(key) for key in _KEYS}
        plan = ParseDict(wanted, DrainPlan(), ignore_unknown_fields=True)
    except ParseError as error:
        raise document.error(f"the plan is damaged: {error}") from None
    if [change.link for change in plan.changes] != [step.link for step in plan.rollout.steps]:
        raise document.error("the plan is damaged: its changes and its steps differ")
    for change, step in zip(plan.changes, plan.rollout.steps, strict=True):
        way = [change.old, *step.via, change.new]
        in_order = sorted(set(way), reverse=change.new < change.old)
        if (step.via and way != in_order) or step.stops_made > len(step.via):
            cause = f"the stops of link {change.link!r} do not lead from {way[0]} to {way[-1]}"
            raise document.error(f"the plan is damaged: {cause}")
    return plan


def _plans_in(value: Any, wanted: str | None, owner: str = "") -> dict[str, dict[str, Any]]:
    """By the id of the recommendation that holds each, if one does."""
    if isinstance(value, dict):
        owner = str(value.get("id", owner))
        if "rollout" in value:
            return {owner: value} if wanted in (None, owner) else {}
        value = list(value.values())
    inner = value if isinstance(value, list) else []
    return {key: plan for item in inner for key, plan in _plans_in(item, wanted, owner).items()}
