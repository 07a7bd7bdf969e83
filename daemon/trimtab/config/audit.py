"""The table `[networks.NAME.audit]`."""

from typing import Annotated

from pydantic import Field

from trimtab.analysis.audit.kinds import parse_silence
from trimtab.core.sections import Section, each_read_by


class AuditSettings(Section):
    silence: Annotated[tuple[str, ...], each_read_by(parse_silence)] = ()
    # A larger network is audited only on request, since the work grows with the square of this.
    max_routers: int = Field(default=1_000, ge=0)
