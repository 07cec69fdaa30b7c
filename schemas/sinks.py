"""Settings of alert delivery."""

from schemas.section import Section


class SinkSettings(Section, frozen=True):
    """A `[sinks.NAME]` table."""


class StaleFeedSettings(Section, frozen=True):
    """The `[stale_feed]` table."""
