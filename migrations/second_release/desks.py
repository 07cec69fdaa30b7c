"""Where each series and desk stands: hypothetical exceptions, missing days, and money for log returns."""

import math

import sqlalchemy as sa
from alembic import op

from migrations.second_release.record import ANY_SERIES

_SERIAL = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
_TESTS = ("kupiec_lr", "kupiec_p", "ind_lr", "ind_p", "cc_lr", "cc_p")
_PADE_ORDER = 12


def _in_money(loss: str, unit: str, value: str) -> str:
    """A log loss x takes 1 - exp(-x) of the value.

    Not every SQLite has exp(), so this is its Padé approximant, which is exact to rounding for |x| < 5.
    """
    n = _PADE_ORDER
    terms = [math.comb(n, k) / math.perm(2 * n, k) for k in range(n + 1)]
    even, odd = (_in_squares(terms[first::2], loss) for first in (0, 1))
    return f"""CASE WHEN {value} IS NULL THEN NULL
        WHEN {unit} <> 'log_return' OR ABS({loss}) < 1e-15 THEN {loss} * {value}
        WHEN {loss} > 20 THEN {value}
        WHEN {loss} > -15 THEN {value} * 2 * {loss} / ({loss} + {even} / {odd}) END"""


def _in_squares(terms: list[float], x: str) -> str:
    text = repr(terms[-1])
    for term in reversed(terms[:-1]):
        text = f"({text} * {x} * {x} + {term!r})"
    return text


def _in_lane(figure: str, lanes_sharing: int = 1) -> str:
    cases = " ".join(f"WHEN {lane} THEN f.{figure}{lane // lanes_sharing}" for lane in range(8))
    return f"CAST(CASE t.lane {cases} END AS DOUBLE PRECISION)"


_HYPOTHETICAL_LEADS = (
    "COALESCE(c.hypothetical_leads = 1, h.exceptions > r.exceptions OR (r.n = 0 AND h.n > 0))"
)


def _higher(column: str) -> str:
    """The column of whichever P&L has more exceptions: `r` is the actual, and `h` the hypothetical."""
    return f"CASE WHEN {_HYPOTHETICAL_LEADS} THEN h.{column} ELSE r.{column} END"


def _counted(column: str) -> str:
    """`c` has the count where a regime or a disregarded exception changes it, and `k` the desk's."""
    return f"CASE WHEN c.n IS NULL THEN {_higher(column)} ELSE c.{column} END"


def _of_desk(column: str) -> str:
    return f"CASE WHEN k.series_id IS NULL THEN d.{column} ELSE k.{column} END"


def _of_regime(count: str, usual: str) -> str:
    """The regime's multiplier, which is defined only where the usual one is."""
    return f"""CASE WHEN {usual} IS NOT NULL THEN (
        SELECT MAX(m.multiplier) FROM multiplier_rows m
        WHERE m.series_id = s.id AND m.exceptions <= {count}) END"""


_MULTIPLIER = _of_regime(_counted("exceptions"), _counted("multiplier"))
_UNDER_REGIME = """
    LEFT JOIN regime_rows g ON g.series_id = s.id LEFT JOIN desk_count_rows k ON k.series_id = s.id"""
_IS_HEADLINE = "t.model = s.acting_model AND t.level = s.acting_level AND t.horizon = 1"
_ZONE = """COALESCE(c.zone, CASE CASE WHEN h.zone > COALESCE(r.zone, -1) THEN h.zone ELSE r.zone END
    WHEN 0 THEN 'green' WHEN 1 THEN 'yellow' WHEN 2 THEN 'red' END)"""
# A reported VaR in the wrong unit may never be exceeded, so it can fail but not pass.
_FALSE_GREEN = f"(t.model = 'reported' AND s.doubt IS NOT NULL AND {_ZONE} = 'green')"
_NOT_DAILY = "s.period <> 'day'"
_NO_MULTIPLIER = f"({_FALSE_GREEN} OR {_NOT_DAILY})"
_PASSES = f"CASE WHEN s.doubt IS NULL OR {_of_desk('passes')} = 0 THEN {_of_desk('passes')} END"
_PERIODS = "CASE WHEN c.n > r.n THEN c.n ELSE r.n END"
_DESK_COUNTS = [
    f"{count}_{level}" for level in (99, 975) for count in ("actual", "hypothetical", "exceptions")
]
_HYPOTHETICAL_BREACH = (
    "s.name AS series, b.date, b.model, b.level, b.loss, b.var, b.es, b.loss - b.var AS excess"
)
_MISSING_DAY = "s.name AS series, m.date, m.absent, m.lacks"

VIEWS = {
    "forecasts": f"""
        SELECT series, date, model, level, horizon, var, es, realized,
               CASE WHEN realized < -var THEN 1 ELSE 0 END AS breach, tested, volatility, pit,
               {_in_money("var", "unit", "value")} AS var_money,
               {_in_money("es", "unit", "value")} AS es_money
        FROM (
            SELECT s.name AS series, s.unit, s.value, f.date, t.model, t.level, t.horizon, f.realized,
                   f.tested, {_in_lane("var")} AS var, {_in_lane("es")} AS es,
                   {_in_lane("volatility", 2)} AS volatility, {_in_lane("pit", 2)} AS pit
            FROM series_states s
            JOIN tracks t ON t.series_id = s.id
            JOIN forecast_rows f ON f.series_id = t.series_id AND f.sheet = t.sheet
        ) AS by_track
        WHERE var IS NOT NULL""",
    "last_status": f"""
        SELECT s.name AS series, t.model, t.level, t.horizon, s.last_date AS date, r.next_var, r.next_es,
               {_counted("n")} AS n, {_counted("exceptions")} AS exceptions,
               {", ".join(f"{_higher(test)} AS {test}" for test in _TESTS)},
               CASE WHEN NOT {_FALSE_GREEN} THEN {_ZONE} END AS zone,
               CASE WHEN {_NO_MULTIPLIER} THEN NULL WHEN g.regime IS NULL THEN {_counted("multiplier")}
                    ELSE {_MULTIPLIER} END AS multiplier,
               CASE WHEN {_NO_MULTIPLIER} THEN NULL WHEN g.family <> 'basel' THEN {_MULTIPLIER}
                    WHEN t.model = 'reported' AND t.level = 0.99 THEN {_of_desk("multiplier")}
                    ELSE {_counted("frtb_multiplier")} END AS frtb_multiplier,
               {_counted("to_next_zone")} AS to_next_zone, {_counted("oldest_exception")} AS oldest_exception,
               {_counted("oldest_leaves_in")} AS oldest_leaves_in,
               CASE WHEN t.model = s.acting_model THEN 1 ELSE 0 END AS is_primary,
               CASE WHEN {_IS_HEADLINE} THEN 1 ELSE 0 END AS is_headline,
               CASE WHEN t.model = s.acting_model AND t.model <> s.primary_model
                    THEN s.primary_model END AS standing_in_for,
               CASE WHEN t.model = s.acting_model THEN s.model_failure END AS model_failure,
               s.unit, {_in_money("r.next_var", "s.unit", "s.value")} AS next_var_money,
               {_in_money("r.next_es", "s.unit", "s.value")} AS next_es_money,
               s.waiting_for, e.retired_at,
               CASE WHEN {_HYPOTHETICAL_LEADS} THEN 'hypothetical' ELSE 'actual' END AS pnl,
               COALESCE(c.actual_exceptions, r.exceptions) AS actual_exceptions,
               COALESCE(c.hypothetical_exceptions, h.exceptions) AS hypothetical_exceptions,
               COALESCE(s.missing, d.missing) AS missing, s.calendar, s.period,
               CASE WHEN {_PERIODS} < s.backtest_window THEN 1 WHEN {_PERIODS} >= s.backtest_window THEN 0 END
                    AS provisional,
               g.regime, COALESCE(c.all_exceptions, {_higher("exceptions")}) AS all_exceptions,
               COALESCE(c.all_exceptions - c.exceptions, 0) AS disregarded,
               CASE WHEN {_IS_HEADLINE} AND t.level = COALESCE(g.report_level, t.level)
                    THEN CASE WHEN {_counted("exceptions")} > g.report_above THEN 1
                              WHEN g.report_above IS NOT NULL AND NOT {_FALSE_GREEN} THEN 0 END
                    END AS report_due,
               CASE WHEN t.model = 'reported' THEN s.doubt END AS doubt
        FROM series_states s
        JOIN series e ON e.series = s.name
        JOIN tracks t ON t.series_id = s.id
        JOIN status_rows r ON r.series_id = t.series_id AND r.slot = t.slot
        LEFT JOIN hypothetical_status_rows h ON h.series_id = t.series_id AND h.slot = t.slot
        LEFT JOIN count_rows c
            ON c.series_id = s.id AND c.level = t.level AND t.model = s.acting_model AND t.horizon = 1
        {_UNDER_REGIME}
        LEFT JOIN desk_rows d ON d.series_id = s.id""",
    "status": "SELECT * FROM last_status WHERE retired_at IS NULL",
    # The first release stored no `covered`, and passed a desk on fewer than the four counts.
    "last_desks": f"""
        SELECT s.name AS series, s.last_date AS date, d.n, d.missing,
               {", ".join(f"{_of_desk(name)} AS {name}" for name in _DESK_COUNTS)}, {_PASSES} AS passes,
               CASE WHEN {_NOT_DAILY} OR (s.doubt IS NOT NULL AND {_of_desk("exceptions_99")} < 5) THEN NULL
                    WHEN g.family <> 'basel'
                    THEN {_of_regime(_of_desk("exceptions_99"), _of_desk("multiplier"))}
                    ELSE {_of_desk("multiplier")} END AS multiplier,
               d.spearman, d.ks, d.attribution_zone, e.retired_at,
               CASE WHEN {_PASSES} = 0 THEN 'fails'
                    WHEN {_PASSES} = 1 AND d.n >= 250 AND d.hypothetical_99 + d.hypothetical_975 >= 0
                    THEN 'passes' ELSE 'incomplete' END AS verdict,
               COALESCE(d.covered, CASE WHEN d.hypothetical_99 + d.hypothetical_975 >= 0 THEN d.n ELSE 0 END)
                    AS covered,
               d.calendar, g.regime,
               COALESCE(g.limit_99, 12) AS limit_99, COALESCE(g.limit_975, 30) AS limit_975,
               d.exceptions_99 AS all_exceptions_99, d.exceptions_975 AS all_exceptions_975, s.doubt
        FROM series_states s JOIN series e ON e.series = s.name JOIN desk_rows d ON d.series_id = s.id
        {_UNDER_REGIME}
        WHERE COALESCE(g.family, '') NOT IN ('ucits', '18f-4')""",
    "desks": "SELECT * FROM last_desks WHERE retired_at IS NULL",
    "hypothetical_breaches": f"""
        SELECT {_HYPOTHETICAL_BREACH}
        FROM series_states s JOIN hypothetical_breach_rows b ON b.series_id = s.id
        WHERE b.superseded_at IS NULL""",
    "hypothetical_breach_history": f"""
        SELECT {_HYPOTHETICAL_BREACH}, b.recorded_at, b.superseded_at
        FROM {ANY_SERIES} s JOIN hypothetical_breach_rows b ON b.series_id = s.id""",
    "missing_days": f"""
        SELECT {_MISSING_DAY}
        FROM series_states s JOIN missing_day_rows m ON m.series_id = s.id WHERE m.superseded_at IS NULL""",
    "missing_day_history": f"""
        SELECT {_MISSING_DAY}, m.recorded_at, m.superseded_at
        FROM {ANY_SERIES} s JOIN missing_day_rows m ON m.series_id = s.id""",
}


def upgrade() -> None:
    # A process of the first release checks the format only on opening, but reads this table in each
    # transaction that takes events. Under a new name it stops one that is still running.
    op.rename_table("stored_settings", "settings_revisions")
    for table, name, kind in (
        ("series_states", "missing", sa.Integer),
        ("series_states", "calendar", sa.Text),
        ("series_states", "period", sa.Text),
        ("series_states", "backtest_window", sa.Integer),
        ("desk_rows", "covered", sa.Integer),
        ("desk_rows", "calendar", sa.Text),
    ):
        op.add_column(table, sa.Column(name, kind))
    op.create_table(
        "hypothetical_status_rows",
        *(sa.Column(name, sa.Integer, primary_key=True) for name in ("series_id", "slot")),
        *(sa.Column(name, sa.Double) for name in ("next_var", "next_es")),
        *(sa.Column(name, sa.Integer, nullable=False) for name in ("n", "exceptions")),
        *(sa.Column(name, sa.Double) for name in _TESTS),
        sa.Column("zone", sa.Integer),
        *(sa.Column(name, sa.Double) for name in ("multiplier", "frtb_multiplier")),
        sa.Column("to_next_zone", sa.Integer),
        sa.Column("oldest_exception", sa.Date),
        sa.Column("oldest_leaves_in", sa.Integer),
        sqlite_with_rowid=False,
    )
    _create_log(
        "hypothetical_breach_rows",
        sa.Column("model", sa.Text, nullable=False),
        *(sa.Column(name, sa.Double, nullable=name == "es") for name in ("level", "loss", "var", "es")),
        sa.Column("period", sa.Integer, nullable=False),
    )
    _create_log(
        "missing_day_rows",
        sa.Column("absent", sa.Integer, nullable=False),
        sa.Column("lacks", sa.Text, nullable=False),
    )


def _create_log(table: str, *columns: sa.schema.SchemaItem) -> None:
    op.create_table(
        table,
        sa.Column("id", _SERIAL, primary_key=True),
        sa.Column("series_id", sa.Integer, nullable=False),
        sa.Column("date", sa.Date, nullable=False),
        *columns,
        sa.Column("recorded_at", sa.DateTime, nullable=False),
        sa.Column("superseded_at", sa.DateTime),
    )
    op.create_index(f"{table}_by_series", table, ["series_id", "date"])
