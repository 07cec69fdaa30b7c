"""Kernels that judge forecasts and roll the backtest window. Arrays are [day, track]."""

import math

import numpy as np
from numpy.typing import NDArray

from monitor.backtests import likelihood_ratios, traffic_light
from monitor.compiled import kernel
from monitor.series import sheets
from monitor.series.results import StatusColumn as S
from schemas.arrays import Bools, Floats, Ints

Ring = NDArray[np.int32]
"""[track, window]: the day of the exception in tested period k, at k % window, or `NO_EXCEPTION`."""

NO_EXCEPTION = np.iinfo(np.int32).min

_STATUS_COLUMNS = len(S)

_kupiec_lr = kernel(likelihood_ratios.kupiec_lr)
_independence_lr = kernel(likelihood_ratios.independence_lr)
_early_thresholds = kernel(traffic_light.early_thresholds)
_chi2_p1 = kernel(likelihood_ratios.chi2_p1)
_chi2_p2 = kernel(likelihood_ratios.chi2_p2)


@kernel
def realize(values: Floats, start: int, seen: int, horizons: Ints, compound: bool) -> tuple[Floats, Bools]:
    """The value of the period that ends on each new day, and whether it is a tested one.

    Returns compound, Π(1 + r) - 1; all else adds up. Every h-th day ends a tested period.
    """
    realized = np.empty((len(values) - start, len(horizons)))
    tested = np.empty(realized.shape, np.bool_)
    for i in range(len(realized)):
        for t, horizon in enumerate(horizons):
            first = start + i + 1 - horizon
            total = math.nan if first < 0 else values[first]
            for j in range(max(first, 0) + 1, start + i + 1):
                total += values[j] + total * values[j] if compound else values[j]
            realized[i, t] = total
            tested[i, t] = (seen + i + 1) % horizon == 0
    return realized, tested


@kernel
def roll(
    days: Ints, var: Floats, realized: Floats, tested: Bools, ring: Ring, periods: Ints, rules: Floats
) -> tuple[Floats, Ints, Bools]:
    """Move each track's window over the new days, updating `ring` and `periods` in place.

    `rules` is [track, (1 - level, first yellow count, first red count)]. Returns the status after
    each day [day + 1, track, StatusColumn], whose first row is the one before; each breach's period
    number (-1 untested, 0 no breach); and the days with a breach or a change of zone.
    """
    window = ring.shape[1]
    status = np.empty((len(days) + 1, len(periods), _STATUS_COLUMNS))
    breaches, notable = np.empty((len(days), len(periods)), np.int64), np.empty(len(days), np.bool_)
    for i in range(len(days)):
        notable[i] = False
    for t in range(len(periods)):
        hits, count = ring[t], periods[t]
        exceptions, pairs = _count(hits, count)
        _assess(status[0, t], hits, count, exceptions, pairs, rules[t])
        for i in range(len(days)):
            breach = realized[i, t] < -var[i, t]
            breaches[i, t] = (count + 1 if tested[i, t] else -1) if breach else 0
            notable[i] |= breach
            for column in range(_STATUS_COLUMNS):
                status[i + 1, t, column] = status[i, t, column]
            if math.isnan(var[i, t]) or not tested[i, t]:
                continue
            leaving = count >= window and hits[count % window] != NO_EXCEPTION
            after_one = count > 0 and hits[(count - 1) % window] != NO_EXCEPTION
            before_one = count >= window and hits[(count + 1) % window] != NO_EXCEPTION
            exceptions += int(breach) - int(leaving)
            pairs += int(breach and after_one) - int(leaving and before_one)
            hits[count % window] = days[i] if breach else NO_EXCEPTION
            count += 1
            if count <= window or breach or leaving or after_one or before_one:
                _assess(status[i + 1, t], hits, count, exceptions, pairs, rules[t])
                notable[i] |= status[i + 1, t, S.ZONE.value] != status[i, t, S.ZONE.value]
        periods[t] = count
        _note_oldest(status[len(days), t], hits, count)
    return status, breaches, notable


@kernel
def _count(hits: Ring, count: int) -> tuple[int, int]:
    """The exceptions in the window, and how many of them follow another."""
    exceptions, pairs, previous = 0, 0, False
    place = count % len(hits) if count > len(hits) else 0
    for _ in range(min(count, len(hits))):
        hit = hits[place] != NO_EXCEPTION
        exceptions += int(hit)
        pairs += int(hit and previous)
        previous = hit
        place = place + 1 if place + 1 < len(hits) else 0
    return exceptions, pairs


@kernel
def _assess(row: Floats, hits: Ring, count: int, exceptions: int, pairs: int, rule: Floats) -> None:
    """Kupiec, Christoffersen and the zone. The window's two ends give the other transition counts."""
    n = min(count, len(hits))
    for column in range(len(row)):
        row[column] = math.nan
    row[S.N.value], row[S.EXCEPTIONS.value] = n, exceptions
    if n == 0:
        return
    n01 = exceptions - pairs - int(hits[(count - n) % len(hits)] != NO_EXCEPTION)
    n10 = exceptions - pairs - int(hits[(count - 1) % len(hits)] != NO_EXCEPTION)
    kupiec = _kupiec_lr(n, exceptions, rule[0])
    independence = _independence_lr(n - 1 - n01 - n10 - pairs, n01, n10, pairs)
    row[S.KUPIEC_LR.value], row[S.KUPIEC_P.value] = kupiec, _chi2_p1(kupiec)
    row[S.IND_LR.value], row[S.IND_P.value] = independence, _chi2_p1(independence)
    row[S.CC_LR.value], row[S.CC_P.value] = kupiec + independence, _chi2_p2(kupiec + independence)
    yellow, red = int(rule[1]), int(rule[2])
    if n < len(hits):
        yellow, red = _early_thresholds(n, rule[0], yellow, red)
    zone = int(exceptions >= yellow) + int(exceptions >= red)
    row[S.ZONE.value] = zone
    if zone < 2:
        row[S.TO_NEXT_ZONE.value] = (red if zone else yellow) - exceptions


@kernel
def _note_oldest(row: Floats, hits: Ring, count: int) -> None:
    for period in range(max(0, count - len(hits)), count):
        if hits[period % len(hits)] != NO_EXCEPTION:
            row[S.OLDEST_EXCEPTION.value] = hits[period % len(hits)]
            row[S.OLDEST_LEAVES_IN.value] = period + 1 + len(hits) - count
            return


@kernel
def close_status(
    latest: Floats, next_var: Floats, next_es: Floats, multipliers: Floats, rules: Floats
) -> Floats:
    """Complete the last day's status. `multipliers` is [track, exceptions up to red, (Basel, FRTB)].

    A provisional zone that is worse than its count's own has no multiplier.
    """
    status = latest.copy()
    for t in range(len(status)):
        status[t, S.SLOT.value] = t
        status[t, S.NEXT_VAR.value], status[t, S.NEXT_ES.value] = next_var[t], next_es[t]
        count = status[t, S.EXCEPTIONS.value]
        if status[t, S.ZONE.value] == int(count >= rules[t, 1]) + int(count >= rules[t, 2]):
            exceptions = min(int(count), multipliers.shape[1] - 1)
            status[t, S.MULTIPLIER.value] = multipliers[t, exceptions, 0]
            status[t, S.FRTB_MULTIPLIER.value] = multipliers[t, exceptions, 1]
    return status


@kernel
def forecast_rows(
    days: Ints, tested: Bools, var: Floats, es: Floats, realized: Floats, shape: Floats, lanes: Ints
) -> Floats:
    """A row for each day and sheet that has a forecast; see `monitor.series.sheets`.

    `shape` is [day, model, (volatility, pit)]. `lanes` is [sheet, lane, (track, its model in `shape`)],
    with -1 for none.
    """
    rows = np.empty((len(days) * len(lanes), sheets.COLUMNS))
    count = 0
    for i in range(len(days)):
        for sheet in range(len(lanes)):
            row = rows[count]
            for column in range(len(row)):
                row[column] = math.nan
            for lane in range(sheets.LANES):
                t, model = lanes[sheet, lane, 0], lanes[sheet, lane, 1]
                if t >= 0 and not math.isnan(var[i, t]):
                    row[sheets.DAY], row[sheets.SHEET] = days[i], sheet
                    row[sheets.TESTED], row[sheets.REALIZED] = tested[i, t], realized[i, t]
                    row[sheets.VAR + lane], row[sheets.ES + lane] = var[i, t], es[i, t]
                    if model >= 0:
                        row[sheets.VOLATILITY + lane // 2] = shape[i, model, 0]
                        row[sheets.PIT + lane // 2] = shape[i, model, 1]
            count += int(not math.isnan(row[sheets.DAY]))
    return rows[:count]
