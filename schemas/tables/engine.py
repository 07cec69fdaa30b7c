"""Tables that the engine reads and writes with each batch.

The large ones are clustered by series and date, and carry no other index and no foreign key, since
inserting into them is the cost of a replay.
"""

import sqlalchemy as sa

from schemas.tables.base import Serial, Timestamp, metadata

stored_settings = sa.Table(
    "settings_revisions",
    metadata,
    sa.Column("revision", sa.Integer, primary_key=True, autoincrement=False),
    sa.Column("settings", sa.Text, nullable=False),
    sa.Column("recorded_at", Timestamp, nullable=False),
)

series = sa.Table(
    "series_states",
    metadata,
    sa.Column("id", sa.Integer, primary_key=True),
    sa.Column("name", sa.Text, nullable=False, unique=True),
    sa.Column("version", sa.BigInteger, nullable=False, server_default="0"),
    sa.Column("unit", sa.Text),
    sa.Column("observations", sa.Integer, nullable=False, server_default="0"),
    sa.Column("last_date", sa.Date),
    sa.Column("window_start", sa.Date),
    sa.Column("primary_model", sa.Text),
    sa.Column("acting_model", sa.Text),
    sa.Column("acting_level", sa.Double),
    sa.Column("model_failure", sa.Integer, nullable=False, server_default="0"),
    sa.Column("value", sa.Double),
    sa.Column("waiting_for", sa.Text),
    sa.Column("plan", sa.Text),
    sa.Column("state", sa.LargeBinary),
    sa.Column("updated_at", Timestamp),
    sa.Column("missing", sa.Integer),
    sa.Column("calendar", sa.Text),
    sa.Column("period", sa.Text),
    sa.Column("backtest_window", sa.Integer),
    sa.Column("doubt", sa.Text),
)

inputs = sa.Table(
    "input_rows",
    metadata,
    sa.Column("series_id", sa.Integer, primary_key=True),
    sa.Column("date", sa.Date, primary_key=True),
    sa.Column("value", sa.Double),
    sa.Column("price", sa.Double),
    sa.Column("adjustment", sa.Double),
    sa.Column("reported", sa.Text),
    sa.Column("hypothetical_pnl", sa.Double),
    sa.Column("risk_theoretical_pnl", sa.Double),
    sa.Column("revision", sa.BigInteger),
    sa.Column("load_id", sa.BigInteger, nullable=False, server_default="1"),
    *(sa.Column(name, sa.Double) for name in ("link", "split", "event_time", "record_time")),
    sqlite_with_rowid=False,
)

tracks = sa.Table(
    "tracks",
    metadata,
    sa.Column("series_id", sa.Integer, primary_key=True),
    sa.Column("slot", sa.Integer, primary_key=True),
    sa.Column("model", sa.Text, nullable=False),
    sa.Column("level", sa.Double, nullable=False),
    sa.Column("horizon", sa.Integer, nullable=False),
    sa.Column("sheet", sa.Integer, nullable=False),
    sa.Column("lane", sa.Integer, nullable=False),
    sqlite_with_rowid=False,
)

# The columns after the key are in the order of `monitor.series.results.StatusColumn`.
statuses = sa.Table(
    "status_rows",
    metadata,
    sa.Column("series_id", sa.Integer, primary_key=True),
    sa.Column("slot", sa.Integer, primary_key=True),
    sa.Column("next_var", sa.Double),
    sa.Column("next_es", sa.Double),
    sa.Column("n", sa.Integer, nullable=False),
    sa.Column("exceptions", sa.Integer, nullable=False),
    sa.Column("kupiec_lr", sa.Double),
    sa.Column("kupiec_p", sa.Double),
    sa.Column("ind_lr", sa.Double),
    sa.Column("ind_p", sa.Double),
    sa.Column("cc_lr", sa.Double),
    sa.Column("cc_p", sa.Double),
    sa.Column("zone", sa.Integer),
    sa.Column("multiplier", sa.Double),
    sa.Column("frtb_multiplier", sa.Double),
    sa.Column("to_next_zone", sa.Integer),
    sa.Column("oldest_exception", sa.Date),
    sa.Column("oldest_leaves_in", sa.Integer),
    sqlite_with_rowid=False,
)

# Eight tracks to a row; `monitor.series.sheets` says why, and has the order of the columns after the series.
forecasts = sa.Table(
    "forecast_rows",
    metadata,
    sa.Column("series_id", sa.Integer, primary_key=True),
    sa.Column("date", sa.Date, primary_key=True),
    sa.Column("sheet", sa.Integer, primary_key=True),
    sa.Column("tested", sa.Integer, nullable=False),
    sa.Column("realized", sa.Double, nullable=False),
    *(sa.Column(f"{figure}{lane}", sa.Double) for figure in ("var", "es") for lane in range(8)),
    *(sa.Column(f"{figure}{pair}", sa.Double) for figure in ("volatility", "pit") for pair in range(4)),
    sqlite_with_rowid=False,
)

fits = sa.Table(
    "fit_rows",
    metadata,
    sa.Column("series_id", sa.Integer, primary_key=True),
    sa.Column("date", sa.Date, primary_key=True),
    sa.Column("model", sa.Text, primary_key=True),
    sa.Column("part", sa.Integer, primary_key=True),
    sa.Column("parameters", sa.Text, nullable=False),
    sa.Column("loglik", sa.Double),
    sa.Column("accepted", sa.Integer, nullable=False),
    sa.Column("reason", sa.Text),
    sa.Column("card", sa.Text),
)

attributions = sa.Table(
    "attribution_rows",
    metadata,
    sa.Column("series_id", sa.Integer, primary_key=True),
    sa.Column("date", sa.Date, primary_key=True),
    sa.Column("slot", sa.Integer, primary_key=True),
    sa.Column("member", sa.Text, primary_key=True),
    sa.Column("weight", sa.Double, nullable=False),
    sa.Column("component_es", sa.Double, nullable=False),
    sa.Column("standard_error", sa.Double),
    sa.Column("component_var", sa.Double),
    sqlite_with_rowid=False,
)

desks = sa.Table(
    "desk_rows",
    metadata,
    sa.Column("series_id", sa.Integer, primary_key=True, autoincrement=False),
    sa.Column("n", sa.Integer, nullable=False),
    sa.Column("missing", sa.Integer, nullable=False),
    sa.Column("actual_99", sa.Integer),
    sa.Column("hypothetical_99", sa.Integer),
    sa.Column("exceptions_99", sa.Integer),
    sa.Column("actual_975", sa.Integer),
    sa.Column("hypothetical_975", sa.Integer),
    sa.Column("exceptions_975", sa.Integer),
    sa.Column("passes", sa.Integer),
    sa.Column("multiplier", sa.Double),
    sa.Column("spearman", sa.Double),
    sa.Column("ks", sa.Double),
    sa.Column("attribution_zone", sa.Text),
    sa.Column("covered", sa.Integer),
    sa.Column("calendar", sa.Text),
)

portfolio_work = sa.Table(
    "portfolio_work",
    metadata,
    sa.Column("id", Serial, primary_key=True),
    sa.Column("portfolio", sa.Text, nullable=False),
    sa.Column("member", sa.Text, nullable=False),
    sa.Column("date", sa.Date, nullable=False),
)

cursors = sa.Table(
    "source_cursors",
    metadata,
    sa.Column("source", sa.Text, primary_key=True),
    sa.Column("position", sa.BigInteger, nullable=False),
    sa.Column("token", sa.Text, nullable=False),
    sa.Column("digest", sa.Text),
)
