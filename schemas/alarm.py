"""Settings of the `model_failure` alarm."""

from schemas.section import Section


class AlarmSettings(Section, frozen=True):
    """The `[alarm]` table."""

    false_alarm_rate: float = 0.05
