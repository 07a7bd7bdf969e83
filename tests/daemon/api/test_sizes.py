"""No answer passes 4 MiB, and no request swells, whatever its type."""

import pytest
from google.protobuf.message_factory import GetMessageClass

from trimtab.api import answer_size, paging, request_size
from trimtab.api.answer_size import MAX_ANSWER_BYTES
from trimtab.api.methods import SERVICE
from trimtab.config.daemon import ServiceLimits
from trimtab.engine.refusal import Refusal
from trimtab.v1 import service_pb2 as pb
from trimtab.v1.state_pb2 import NetworkState
from trimtab_model import InputError

LIMITS = ServiceLimits()


def with_a_long_text(message, text, above=()):
    """Fills its first text, however deep. False if it can hold none."""
    for field in message.DESCRIPTOR.fields:
        if field.type == field.TYPE_STRING:
            message.MergeFrom(type(message)(**{field.name: [text] if field.is_repeated else text}))
            return True
    for field in message.DESCRIPTOR.fields:
        if field.is_repeated and field.name in answer_size._STEPS:
            continue
        if (kind := field.message_type) and kind not in above and not kind.GetOptions().map_entry:
            value = getattr(message, field.name)
            if with_a_long_text(value.add() if field.is_repeated else value, text, (*above, kind)):
                return True
    return False


@pytest.mark.parametrize(
    "method", [m for m in SERVICE.methods if m.output_type.fields], ids=lambda m: m.name
)
def test_any_answer_is_cut_to_fit_and_the_original_stays_whole(method):
    answer = GetMessageClass(method.output_type)()
    assert with_a_long_text(answer, "é" * 3_000_000)
    data = answer_size.serialized(answer)
    assert 0 < type(answer).FromString(data).ByteSize() <= MAX_ANSWER_BYTES < answer.ByteSize()


def large_state():
    state = NetworkState(measured_bps={f"link-{n}" * 30: n for n in range(15_000)})
    state.summary.name = "large"
    state.snapshot.warnings.append("once")
    for number in range(5_000):
        state.snapshot.igp.prefixes.add(prefix=str(number), router="r" * 1_000)
        state.simulation.links.add(id=str(number))
    return state


def test_a_cut_keeps_short_lists_and_the_start_of_long_ones_and_says_so():
    whole = large_state()
    cut = NetworkState.FromString(answer_size.serialized(whole))
    kept = cut.snapshot.igp.prefixes
    assert (cut.summary, cut.simulation.links) == (whole.summary, whole.simulation.links)
    assert len(kept) > 1_000 and list(kept) == whole.snapshot.igp.prefixes[: len(kept)]
    assert f"only the top {len(kept)} of 5000 prefixes" in cut.snapshot.warnings[-1]


def test_a_recommendation_too_large_to_send_comes_with_none_of_its_steps():
    page = pb.ListRecommendationsResponse(next_page_token="7")
    plan = page.recommendations.add(id="one").weights
    for _ in range(5_000):
        plan.changes.add(link="l")
        plan.rollout.steps.add(why="w" * 1_000)
    cut = type(page).FromString(answer_size.serialized(page))
    (item,) = cut.recommendations
    assert (item.id, cut.next_page_token) == ("one", "7")
    assert not (item.weights.changes or item.weights.rollout.steps)
    assert "none of the plan's steps" in item.warnings[0]


def test_a_plan_loses_figures_before_any_step_and_is_refused_if_its_steps_do_not_fit():
    answer = GetMessageClass(SERVICE.methods_by_name["PlanDrain"].output_type)()
    plan = answer.plan
    for _ in range(1_400):
        plan.rollout.steps.add(why="w" * 1_000)
        plan.way_back.rollout.steps.add(why="w" * 1_000)
        plan.loads_before.add(id="l" * 1_000)
        plan.loads_during.add(id="l" * 1_000)
    cut = type(answer).FromString(answer_size.serialized(answer)).plan
    assert (cut.rollout, cut.way_back) == (plan.rollout, plan.way_back)
    assert "of 1400 loads_during" in cut.warnings[-1]
    plan.rollout.steps.extend(plan.way_back.rollout.steps)
    with pytest.raises(Refusal, match="steps do not fit"):
        answer_size.serialized(answer)


def test_pages_merge_into_the_whole_and_a_forgotten_token_is_refused():
    whole, later = large_state(), paging.LaterPages(NetworkState)
    merged, token = later.first(answer_size.split(whole))
    assert (merged.summary.name, list(merged.snapshot.warnings)) == ("large", ["once"])
    second = token
    while token:
        page, token = later.next(token)
        assert page.ByteSize() <= answer_size.PAGE_BYTES
        merged.MergeFrom(page)
    assert merged == whole
    for _ in range(100):
        later.first([NetworkState()] * 2)
    with pytest.raises(Refusal, match="start again"):
        later.next(second)


def test_the_largest_real_requests_are_parsed():
    push = pb.PushSnapshotRequest()
    push.snapshot.igp.prefixes.add(prefix="10.0.0.0/24", router="a", metric=1, area="1")
    push.snapshot.links.add(id="a>b", source="a", target="b", metric=1, capacity_bps=1, srlgs=["x"])
    parsed = request_size.from_wire(push.SerializeToString() * 60_000, type(push), LIMITS)
    assert len(parsed.snapshot.links) == 60_000
    count, traffic = 5_000_000, pb.PushTrafficRequest()
    traffic.matrices.add(sources=[999] * count, targets=[999] * count)
    assert request_size.from_wire(traffic.SerializeToString(), type(traffic), LIMITS) == traffic


@pytest.mark.parametrize(
    "data", [b"\x1a\x7f", b"\xff" * 10**6, b"\x0b" * 10**6, b"\x08" * 999_999], ids=len
)
def test_a_damaged_request_is_bad_input(data):
    with pytest.raises(InputError, match="not a PushEventsRequest"):
        request_size.from_wire(data, pb.PushEventsRequest, LIMITS)
