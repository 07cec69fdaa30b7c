"""Tells a thread that computes from one that waits, for a lock or for anything else."""

import sys
import threading
from types import FrameType

_WAIT_SECONDS = 1
"""A thread that stays in one call for longer counts as waiting. No numerical kernel takes long."""


class Activity:
    """A thread enters it around each piece of work, and another thread looks on."""

    def __init__(self) -> None:
        self._thread: int | None = None
        self._call: tuple[FrameType, int] | None = None
        self._seconds_in_call = 0.0

    def __enter__(self) -> None:
        self._thread = threading.get_ident()

    def __exit__(self, *_: object) -> None:
        self._thread = None

    @property
    def is_busy(self) -> bool:
        return self._thread is not None

    def is_computing(self, seconds_since_last_look: float) -> bool:
        frame = sys._current_frames().get(self._thread or 0)
        call = (frame, frame.f_lasti) if frame else None
        self._seconds_in_call = self._seconds_in_call + seconds_since_last_look if call == self._call else 0
        self._call = call
        return call is not None and self._seconds_in_call < _WAIT_SECONDS
