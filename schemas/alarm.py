"""Settings of the `model_failure` alarm."""

from schemas.section import Section


class AlarmSettings(Section, frozen=True):
    """The `[alarm]` table."""

    false_alarm_rate: float = 0.05
    """At most this share of series with correct forecasts raises the alarm in ten years (2,520 days)."""

    def __post_init__(self) -> None:
        if not 1e-9 <= self.false_alarm_rate <= 0.5:
            raise ValueError(
                f"`false_alarm_rate` is {self.false_alarm_rate:g}; give the chance of a false alarm in "
                "ten years as a decimal from 1e-9 to 0.5, such as 0.05"
            )
