"""Why a job is not safe, in a sentence."""

from trimtab.core.wording import listed, percent
from trimtab.v1.calendar_pb2 import Clash, JobVerdict


def reason(job: JobVerdict) -> str:
    worst = max(job.clashes, key=lambda clash: (bool(clash.cut_off), clash.max_utilization))
    others = [name for name in worst.jobs if name != job.name]
    said = f"{worst.start.ToDatetime():%F %R}Z{f' with {listed(others)}' * bool(others)}"
    if job.HasField("start"):
        return f"From {said}, {harm(worst)}."
    cause = f"{listed(job.in_the_way)} in the way" if job.in_the_way else "no safe start"
    return f"It cannot be placed: it has {cause}. At its most hopeful, {said}, {harm(worst)}."


def harm(clash: Clash) -> str:
    parts = [f"it cuts off {listed(clash.cut_off)}"] if clash.cut_off else []
    if clash.congested:
        parts.append(
            f"{clash.congested[0]} reaches {percent(clash.max_utilization)} (without the work, "
            f"the busiest link has {percent(clash.max_utilization_without_work)})"
        )
    return ", and ".join(parts + ["a limit of delay is broken"] * clash.too_slow)
