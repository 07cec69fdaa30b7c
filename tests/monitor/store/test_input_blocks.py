import random

import numpy as np
import pytest

from agents.pipeline.days import void_days
from monitor.series.inputs import FIRST_DAY
from monitor.store.input_blocks import load_packed
from monitor.store.inputs import load_inputs
from schemas.arrays import to_date
from tests.support.feeds import batch, feed, frame, open_pipeline, returns, weekdays

DAYS, PRICES = weekdays(420), 50 * np.cumprod(1 + returns(420))
VAR = np.where(np.arange(420) % 200 > 150, 0.02, np.nan)


def days(rows, scale=1):
    return batch("A", DAYS[rows], scale * PRICES[rows], "price", var={0.99: VAR[rows]})


def assert_like_the_rows(pipeline, starts):
    with pipeline.store.read() as connection:
        for start in starts:
            packed, rows = load_packed(connection, {1: start})[1], load_inputs(connection, 1, start)
            np.testing.assert_array_equal([packed.days, packed.values], [rows.days, rows.values])
            for key in packed.extra | rows.extra:
                np.testing.assert_array_equal(packed.column(key), rows.column(key))


@pytest.mark.parametrize("kind", ["sqlite", "postgres"])
def test_blocks_give_what_the_rows_give_whatever_came_and_went(kind, request):
    rng = random.Random(0)
    pipeline = open_pipeline(
        {"models": {}}, request.getfixturevalue("postgres_url") if kind == "postgres" else ":memory:"
    )
    with pipeline.store:
        feed(pipeline, days(slice(20, 200)))
        for end in range(220, 421, 50):
            feed(pipeline, days(slice(end - 50, end - 1)))
            feed(pipeline, days([rng.randrange(end - 1)], 1.01))
            void_days(pipeline, "A", [to_date(DAYS[end - 2])], "wrong")
            assert_like_the_rows(pipeline, [FIRST_DAY, *rng.sample(DAYS.tolist(), 3)])
        last = frame(pipeline, "SELECT MAX(last_date) AS day FROM input_blocks").day[0]
        assert str(last) > str(to_date(DAYS[-1] - 130))
