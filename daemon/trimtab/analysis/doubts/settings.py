"""The table `[networks.NAME.doubts]`."""

from pydantic import Field, field_validator

from trimtab.analysis.doubts.silences import parse_silence
from trimtab.core.sections import Section
from trimtab_model import InputError


class DoubtSettings(Section):
    silence: tuple[str, ...] = ()
    # With 0, nothing is too old. Without a limit, traffic is old once its next matrix is overdue.
    max_traffic_age_seconds: float | None = Field(default=None, ge=0, le=1e9)
    max_topology_age_seconds: float = Field(default=26 * 3_600, ge=0, le=1e9)

    @field_validator("silence")
    @classmethod
    def _name_known_kinds(cls, silences: tuple[str, ...]) -> tuple[str, ...]:
        try:
            for silence in silences:
                parse_silence(silence)
        except InputError as error:
            raise ValueError(error.cause) from None
        return silences
