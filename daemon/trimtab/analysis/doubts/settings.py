"""The table `[networks.NAME.doubts]`."""

from typing import Annotated

from pydantic import Field

from trimtab.analysis.doubts.silences import parse_silence
from trimtab.core.sections import Section, each_read_by


class DoubtSettings(Section):
    silence: Annotated[tuple[str, ...], each_read_by(parse_silence)] = ()
    # With 0, nothing is too old. Without a limit, traffic is old once its next matrix is overdue.
    max_traffic_age_seconds: float | None = Field(default=None, ge=0, le=1e9)
    max_topology_age_seconds: float = Field(default=26 * 3_600, ge=0, le=1e9)
