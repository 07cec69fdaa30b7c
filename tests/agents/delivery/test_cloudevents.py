import datetime as dt
import json
from importlib import resources
from typing import get_args

import jsonschema
import pytest
from hypothesis import given
from hypothesis import strategies as st

from agents.delivery.cloudevents import CloudEvent, decode, encode
from schemas.alerts import SEVERITIES, Alert, AlertKind
from schemas.deliveries import RecordedAlert
from schemas.errors import InputError
from tests.support.outbox import AWKWARD_NAMES, make_alert, make_condition

SCHEMA = json.loads((resources.files("schemas") / "alert.schema.json").read_text())
NOON = dt.datetime.fromisoformat("2026-01-05 12:00:00.25")


SOURCE = "/tailwatch/" + "0f" * 16


def entry(alert, moment=NOON):
    return RecordedAlert(alert, moment, "event", SOURCE)


def validate(alert):
    jsonschema.validate(json.loads(encode(entry(alert))), SCHEMA, format_checker=jsonschema.FormatChecker())


def test_the_envelope():
    alert = make_alert(loss=0.09)
    event = json.loads(encode(entry(alert, dt.datetime.fromisoformat("2026-01-05T13:00+01:00"))))
    assert event.pop("data")["payload"] == {"loss": 0.09}
    assert event == {
        "specversion": "1.0",
        "id": "event",
        "source": SOURCE,
        "type": "tailwatch.breach",
        "subject": "SPX",
        "time": "2026-01-05T12:00:00Z",
        "datacontenttype": "application/json",
        "severity": "medium",
    }


@pytest.mark.parametrize("name", [*AWKWARD_NAMES, 'a"\nb'])
def test_an_event_is_one_line_and_decodes_to_its_alert(name):
    alert = make_condition("firing", name)
    assert b"\n" not in encode(entry(alert))
    assert decode(encode(entry(alert))) == entry(alert)


@given(st.integers(0, 300), st.binary(min_size=1, max_size=8))
def test_a_damaged_event_gives_a_clear_error(at, junk):
    with pytest.raises(InputError, match="not a Tailwatch alert"):
        decode(encode(entry(make_alert()))[:at] + junk)


def test_the_schema_is_that_of_the_code():
    data = SCHEMA["properties"]["data"]
    for schema, struct in ((SCHEMA, CloudEvent), (data, Alert)):
        assert list(schema["properties"]) == schema["required"] == list(struct.__struct_fields__)
        assert schema["properties"]["severity"]["enum"] == list(SEVERITIES)
    assert data["properties"]["kind"]["enum"] == [*get_args(AlertKind), "withdrawal"]
    for kind in data["properties"]["kind"]["enum"]:
        validate(make_alert(kind=kind))
    validate(make_condition("resolved"))
    with pytest.raises(jsonschema.ValidationError):
        validate(make_condition("smouldering"))
