"""What a verification finds."""

from dataclasses import dataclass, field


@dataclass(slots=True)
class Verification:
    """True when nothing was altered."""

    problems: list[str] = field(default_factory=list)
    """What does not follow from the stored inputs, or from the audit log."""
    remarks: list[str] = field(default_factory=list)
    """What differs for a known reason, such as results that release 0.1.0 computed, or was not checked."""
    series: int = 0
    """How many were recomputed."""
    entries: int = 0
    """How many the audit log has."""
    head: str | None = None
    """The hash of the last of them."""

    def __bool__(self) -> bool:
        return not self.problems
