import json
import re
import tomllib
from pathlib import Path
from typing import get_args

from agents.delivery.cloudevents import decode, encode
from schemas.alerts import AlertKind
from schemas.sinks import SinkSettings
from schemas.stale_feed import StaleFeedSettings
from tailwatch.settings_file import parse_settings

DOCS = Path(__file__).parents[3] / "docs"
PAGE = "".join((DOCS / name).read_text(encoding="utf-8") for name in ("delivery.md", "alerts.md"))


def examples(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)


def test_the_examples_work():
    loaded = [parse_settings(tomllib.loads(text)) for text in examples("toml")]
    assert [len(settings.sinks) for settings in loaded] == [2, 1, 0]
    (event,) = examples("json")
    assert json.loads(encode(decode(event.encode()))) == json.loads(event)


def test_every_kind_and_setting_is_described():
    keys = {key for table in (*get_args(SinkSettings), StaleFeedSettings) for key in table.__struct_fields__}
    missing = {name for name in {*keys, *get_args(AlertKind)} if not re.search(rf"[`.]{name}[`.]", PAGE)}
    assert missing == set()
