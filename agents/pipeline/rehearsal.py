"""Runs the pipeline on a copy of some series, so that nothing is stored and no writer is held up."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager

from agents.pipeline.adoption import resolve_settings
from agents.pipeline.pipeline import Pipeline
from monitor.store.database import Connection
from monitor.store.scratch import copy_series, open_scratch
from schemas.settings import Settings


@contextmanager
def rehearsal(
    connection: Connection | None, settings: Settings | None, names: Collection[str]
) -> Iterator[Pipeline]:
    """A pipeline on a copy of these series and of the portfolios."""
    with open_scratch(connection) as scratch:
        if connection is not None:
            portfolios, wanted = resolve_settings(connection, settings).settings.portfolios, set(names)
            # A portfolio that was left out would be made anew, and so would seem to change.
            wanted.update(portfolios, *(each.sources for each in portfolios.values()))
            copy_series(connection, scratch, wanted, with_alerts=True)
        pipeline = Pipeline(scratch, settings)
        pipeline.catch_up()
        yield pipeline
