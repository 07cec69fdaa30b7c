"""The rolling backtest of hypothetical P&L, against the forecasts that judge the actual one."""

import numpy as np

from monitor.series.inputs import HYPOTHETICAL, Inputs
from monitor.series.memory import HypotheticalMemory
from monitor.series.results import StatusColumn, Track
from monitor.tracks.scoreboard import Scoreboard, Scored
from schemas.arrays import Floats


class HypotheticalBoard:
    """Only one-day tracks are judged. A day with an actual P&L alone moves the window, as no exception."""

    def __init__(self, tracks: tuple[Track, ...], window: int, memory: HypotheticalMemory) -> None:
        self._memory = memory
        self._board = Scoreboard(list(tracks), window, memory.periods, memory.exceptions)

    def add(self, track: Track) -> None:
        self._board.add(track)

    def score(self, new: Inputs, var: Floats, es: Floats) -> Scored:
        daily = np.array([track.horizon == 1 for track in self._board.tracks], np.bool_)
        realized = np.where(daily, new.column(HYPOTHETICAL)[:, None], np.nan)
        return self._board.judge(new.days, var, es, realized, np.tile(daily, (len(new), 1)))

    def status(self) -> Floats:
        """A row for each track that has judged a day."""
        nothing = np.full(len(self._board.tracks), np.nan)
        rows = self._board.status(nothing, nothing)
        return rows[rows[:, StatusColumn.N] > 0]

    def save(self) -> None:
        self._memory.periods = self._board.periods.tolist()
        self._memory.exceptions = self._board.places()
