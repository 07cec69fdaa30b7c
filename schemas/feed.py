"""Settings that map a feed's own messages to events."""

from schemas.section import Section


class FeedSettings(Section, frozen=True, kw_only=True):
    """The `[feed]` table."""
