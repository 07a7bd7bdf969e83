"""The table `[networks.NAME.doubts]`."""

from trimtab.core.sections import Section


class DoubtSettings(Section):
    silence: tuple[str, ...] = ()
