"""What a form can do. Each is posted to the page that it stands on, and names its `step`."""

from agents.pipeline.cases import steps
from monitor.store.acknowledgements import acknowledge_alerts
from monitor.store.database import Connection
from schemas.errors import InputError
from tailwatch.dashboard.cases import named_case
from tailwatch.dashboard.query import Query

_DECISIONS = {"approve": steps.approve, "disregard": steps.disregard, "reopen": steps.reopen}


def perform(connection: Connection, form: Query, user: str) -> None:
    step = form.choice("step", ["acknowledge", "explain", *_DECISIONS])
    note = form.text("note").replace("\r\n", "\n")
    if step == "acknowledge":
        acknowledge_alerts(connection, form.texts("alert"), note or None, user)
        return
    revision = form.integer("revision", least=0)
    if not step or revision is None:
        raise InputError("The form lacks its step or the case's revision; load the page again.")
    series, date = named_case(form)
    if step == "explain":
        steps.explain(connection, series, date, form.text("cause"), note, user, revision)
    else:
        _DECISIONS[step](connection, series, date, note or None, user, revision)
