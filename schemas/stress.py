"""Settings of stress scenarios."""

from schemas.section import Section


class Scenario(Section, frozen=True):
    """A `[stress.NAME]` table."""
