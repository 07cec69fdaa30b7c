"""A series' plots, each with the caption that says how to read it."""

from collections.abc import Iterator
from statistics import NormalDist

import numpy as np
from scipy.special import ndtr

from monitor.series.track_history import TrackHistory, rolling_exceptions, within
from monitor.store.database import Connection
from monitor.store.queries import Rows, read_view
from monitor.store.tracks import load_observations, load_track
from monitor.wording import counted, level_text
from schemas.arrays import Floats, Ints, to_date
from tailwatch.analysis.figures.components import load_components
from tailwatch.analysis.figures.desk import load_desk_lanes
from tailwatch.analysis.figures.distribution import qq_points
from tailwatch.analysis.reservations import IN_DOUBT
from tailwatch.report import tail_plots, time_plots
from tailwatch.report.canvas import label
from tailwatch.report.document import Figure
from tailwatch.report.names import plot_path
from tailwatch.report.review import Review, Subject

_FEWEST_QQ_POINTS = 10
_MOST_LANES = 12


def draw_plots(
    connection: Connection, review: Review, subject: Subject, slug: str, in_appendix: bool
) -> dict[str, Figure]:
    """By kind. One that the period has too little data for is left out."""
    gallery = _Gallery(connection, review, subject, slug)
    return dict(gallery.appendix() if in_appendix else gallery.front())


class _Gallery:
    def __init__(self, connection: Connection, review: Review, subject: Subject, slug: str) -> None:
        self._connection, self._review, self._subject, self._slug = connection, review, subject, slug
        self._dates = review.scope.start, review.scope.end
        self._model, self._level = subject.period.model, subject.period.level
        self._name = f"{label(review.series, 24)}, {label(self._model, 16)}, {level_text(self._level)}"
        self._whole = self._track(self._model)
        self._history = self._whole.between(*self._dates)

    def front(self) -> Iterator[tuple[str, Figure]]:
        yield from self._returns()
        yield from self._limit()

    def appendix(self) -> Iterator[tuple[str, Figure]]:
        for draw in (
            self._breaches,
            self._zone,
            self._qq,
            self._life,
            self._desk,
            self._components,
        ):
            yield from draw()

    def _track(self, model: str) -> TrackHistory:
        return load_track(self._connection, self._review.series, model, self._level)

    def _figure(
        self, kind: str, title: str, caption: str, png: bytes, wide: bool = True
    ) -> tuple[str, Figure]:
        return kind, Figure(plot_path(self._slug, kind), title, caption, png, wide)

    def _returns(self) -> Iterator[tuple[str, Figure]]:
        title = f"{'P&L' if self._review.unit == 'pnl' else 'Returns'} against VaR"
        review = self._review
        lacking = read_view(self._connection, "missing_days", review.scope)
        png = time_plots.returns(
            f"{title}: {self._name}", self._history, review.unit, review.currency, _days(lacking)
        )
        found = self._subject.period
        caption = f"{review.series}, from {found.first_date} to {found.date}."
        if IN_DOUBT in review.reservations(found):
            caption += " The unit of its VaR is in doubt."
        if left_out := sum(
            case.state == "disregarded" and case.date >= (found.first_date or case.date)
            for case in review.cases
        ):
            caption += f" The exceptions include {left_out:,} disregarded."
        yield self._figure("returns", title, caption, png)

    def _limit(self) -> Iterator[tuple[str, Figure]]:
        if self._review.limit and self._review.limit.highest is not None:
            rows, title = (
                read_view(self._connection, "fund_limits", self._review.scope),
                "Use of the VaR limit",
            )
            used = np.array([row["used"] for row in rows], np.float64)
            png = time_plots.limit_history(f"{title}: {label(self._review.series)}", _days(rows), used)
            yield self._figure("limit", title, f"{self._review.series} at each close. A gap is unknown.", png)

    def _breaches(self) -> Iterator[tuple[str, Figure]]:
        models = list(dict.fromkeys([self._model, *self._review.models]))[:_MOST_LANES]
        tracks = {model: self._track(model).between(*self._dates) for model in models}
        days = self._history.days
        shown = {model: each.between(*map(to_date, days[[0, -1]])) for model, each in tracks.items()}
        lanes = {model: each for model, each in shown.items() if len(each.days)}
        png = time_plots.breaches(f"Exceptions: {self._name}", self._history, self._level, lanes)
        caption = (
            "Above, the running count. Below, a tick for each exception of each model, on a grey bar where "
            "it made forecasts. Ticks in bunches mark a model that is slow to follow volatility."
        )
        yield self._figure("breaches", "Exceptions through the period", caption, png)

    def _zone(self) -> Iterator[tuple[str, Figure]]:
        window = self._subject.window.window
        count = rolling_exceptions(self._whole, self._level, window)
        rows = within(count.days, *self._dates)
        title = f"The {window:,}-{self._review.period} zone"
        png = time_plots.zone(
            f"{title}: {self._name}",
            count.days[rows],
            count.exceptions[rows],
            count.thresholds,
            counted(window, self._review.period),
        )
        caption = (
            f"The exceptions in the {counted(window, self._review.period)} up to "
            "each date, those before the period included."
        )
        yield self._figure("zone", f"{title} over time", caption, png)

    def _qq(self) -> Iterator[tuple[str, Figure]]:
        pit = self._history.pit
        caption = f"Each {self._review.period}'s place in its own forecast distribution, as a normal score."
        if np.isnan(pit).all():
            pit = self._pit_if_normal()
            caption = "With no forecast distribution given, each is taken to be normal, with its VaR."
        points = qq_points(pit)
        if len(points.observed) >= _FEWEST_QQ_POINTS:
            png = tail_plots.qq(
                f"QQ plot: {label(self._review.series, 14)}, {label(self._model, 14)}", points
            )
            caption += (
                " Points below the band at left are losses deeper than forecast. Scores stop at ±4.75, and a "
                "historical model's at the edge of its window."
            )
            yield self._figure("qq", "QQ plot", caption, png, wide=False)

    def _pit_if_normal(self) -> Floats:
        usable = self._history.var > 0
        return ndtr(
            self._history.realized[usable] / self._history.var[usable] * NormalDist().inv_cdf(self._level)
        )

    def _life(self) -> Iterator[tuple[str, Figure]]:
        observed = load_observations(self._connection, self._review.series)
        if life := tail_plots.residual_life(-observed.values[within(observed.days, *self._dates)]):
            title = "Mean residual life"
            png = tail_plots.mean_residual_life(
                f"{title}: {label(self._review.series, 18)}", life, self._review.unit
            )
            caption = (
                "Of the period's losses, whatever the model. A rising line marks a heavy tail; a generalised "
                "Pareto tail fits from where it turns straight."
            )
            yield self._figure("mean-residual-life", title, caption, png, wide=False)

    def _desk(self) -> Iterator[tuple[str, Figure]]:
        if self._subject.desk:
            lanes = load_desk_lanes(self._connection, self._review.series, self._model)
            rows = within(lanes[0].days, *self._dates)
            png = time_plots.desk(f"FRTB breach map: {label(self._review.series)}", lanes, rows)
            caption = "The greater of the actual and the hypothetical count, above the days that it counts."
            yield self._figure("desk", "FRTB breach map", caption, png)

    def _components(self) -> Iterator[tuple[str, Figure]]:
        whole = load_components(self._connection, self._review.series, self._model, self._level)
        found = whole.between(*self._dates)
        if found.es.any():
            png = time_plots.components(f"Component ES: {self._name}", found, self._review.unit)
            caption = "The members' parts sum to each day's ES. A hedge lies below zero."
            yield self._figure("attribution", "Component ES over time", caption, png)


def _days(rows: Rows) -> Ints:
    return np.array([row["date"] for row in rows], "datetime64[D]").astype(np.int64)
