"""Tables of the outbox relay."""

import sqlalchemy as sa

from schemas.tables.base import Timestamp, metadata

# One row. `source` is that of its CloudEvents.
installation = sa.Table(
    "installation",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("source", sa.Text, nullable=False),
)

# `position` is the last alert that was queued for the sink; where it `takes_all`, the last that was sent.
sinks = sa.Table(
    "sink_states",
    metadata,
    sa.Column("sink", sa.Text, primary_key=True),
    sa.Column("takes_all", sa.Integer, nullable=False),
    sa.Column("position", sa.BigInteger, nullable=False, server_default="0"),
    sa.Column("lease", sa.Text),
    sa.Column("leased_until", Timestamp),
    sa.Column("failures", sa.Integer, nullable=False, server_default="0"),
    sa.Column("retry_at", Timestamp),
    sa.Column("disabled", sa.Integer, nullable=False, server_default="0"),
    sa.Column("error", sa.Text),
)

# Entries of one `lane` never overtake each other. A `follow_up` was queued past the sink's filters, for what
# it heard in that lane before. `in_flight` outlasts a sender that dies during a send.
deliveries = sa.Table(
    "delivery_rows",
    metadata,
    sa.Column("sink", sa.Text, primary_key=True),
    sa.Column("seq", sa.BigInteger, primary_key=True),
    sa.Column("lane", sa.Text),
    sa.Column("state", sa.Text, nullable=False),
    sa.Column("attempts", sa.Integer, nullable=False, server_default="0"),
    sa.Column("queued_at", Timestamp, nullable=False),
    sa.Column("retry_at", Timestamp),
    sa.Column("delivered_at", Timestamp),
    sa.Column("error", sa.Text),
    sa.Column("follow_up", sa.Integer, nullable=False, server_default="0"),
    sa.Column("in_flight", sa.Integer, nullable=False, server_default="0"),
    sa.Index("delivery_rows_by_state", "sink", "state", "seq"),
    sa.Index("delivery_rows_by_lane", "sink", "lane"),
    sa.Index("delivery_rows_by_time", "sink", "delivered_at"),
)

# The firing alerts that a sink such as Alertmanager shows, or showed last.
shown_conditions = sa.Table(
    "shown_conditions",
    metadata,
    sa.Column("sink", sa.Text, primary_key=True),
    sa.Column("seq", sa.BigInteger, primary_key=True),
    sa.Column("is_open", sa.Integer, nullable=False),
)

# The series that were seen to be live. `alert_id` is the `stale_feed` alert that is firing.
feeds = sa.Table(
    "feed_states",
    metadata,
    sa.Column("series", sa.Text, primary_key=True),
    sa.Column("live_since", sa.Date, nullable=False),
    sa.Column("alert_id", sa.Text),
)
