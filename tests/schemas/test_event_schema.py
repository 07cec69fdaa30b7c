import json
from importlib.resources import files
from pathlib import Path

from hypothesis import given, settings
from hypothesis import strategies as st
from jsonschema import Draft202012Validator

from agents.feeds.events.decoding import decode_events
from schemas import limits
from schemas.events import Event

SCHEMA = json.loads(files("schemas").joinpath("event.schema.json").read_text())
VALIDATOR = Draft202012Validator(SCHEMA, format_checker=Draft202012Validator.FORMAT_CHECKER)

FIGURES = st.sampled_from([0.01, -3, None, "x"])
BY_LEVEL = st.sampled_from([None, 5, {}, {"0.99": 1}, {"0.99": None}, {"0.5": 1}, {"0.975": "x"}])
EVENTS = st.builds(
    lambda key, fields: key | dict(fields),
    st.fixed_dictionaries(
        {
            "series": st.sampled_from(["A"] * 12 + [" ", "a\tb", "x" * 201]),
            "date": st.sampled_from(
                ["2024-01-02"] * 12 + ["2024-02-30", "0999-01-01", "2024-01-02T16:00:00Z"]
            ),
        }
    ),
    st.lists(
        st.tuples(
            st.sampled_from(["return", "log_return", "price", "level", "pnl", "hypothetical_pnl"]), FIGURES
        )
        | st.tuples(st.sampled_from(["var", "es", "next_var", "next_es"]), BY_LEVEL)
        | st.tuples(st.just("revision"), st.sampled_from([None, 0, 3, -1, 1.5]))
        | st.tuples(st.just("split"), st.sampled_from([None, 0, 1, 2, 0.1, -2, "x"]))
        | st.tuples(st.just("void"), st.sampled_from([None, True, False, "x"])),
        max_size=3,
    ),
)


def decodes(event):
    return not decode_events([(1, json.dumps(event).encode())], "test").rejected


def test_the_schema_has_the_fields_and_limits_of_the_code():
    Draft202012Validator.check_schema(SCHEMA)
    assert tuple(SCHEMA["properties"]) == Event.__struct_encode_fields__
    assert SCHEMA["properties"]["series"]["maxLength"] == limits.MAX_NAME_LENGTH
    assert SCHEMA["properties"]["revision"]["maximum"] == limits.MAX_REVISION
    assert SCHEMA["$defs"]["byLevel"]["maxProperties"] == limits.MAX_LEVELS
    assert all(VALIDATOR.is_valid(example) and decodes(example) for example in SCHEMA["examples"])


@settings(max_examples=500)
@given(EVENTS)
def test_the_schema_and_the_decoder_agree(event):
    assert VALIDATOR.is_valid(event) == decodes(event)


def test_the_documented_events_are_valid():
    page = (Path(__file__).parents[2] / "docs" / "events.md").read_text(encoding="utf-8")
    events = [json.loads(line) for line in page.splitlines() if line.startswith("{")]
    assert len(events) >= 3
    assert all(VALIDATOR.is_valid(event) and decodes(event) for event in events)
