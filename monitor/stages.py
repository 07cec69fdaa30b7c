"""Work that pauses between its stages, so that many series can take each stage together.

One day of one series runs through more code than a processor's caches hold. Running a stage for a hundred
series before the next stage begins takes about a third less time. Series share nothing, so no result changes.
"""

import itertools
from collections.abc import Generator, Iterable
from typing import TypeVar, cast

T = TypeVar("T")

Stages = Generator[None, None, T]
"""Each `yield` ends a stage."""


def run_alone(stages: Stages[T]) -> T:
    try:
        while True:
            next(stages)
    except StopIteration as end:
        return cast(T, end.value)


def run_together(each: Iterable[Stages[None]]) -> None:
    for _ in itertools.zip_longest(*each):
        pass
