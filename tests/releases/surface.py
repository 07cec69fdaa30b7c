"""What programs written against a release rely on, by part. `record.py` stores it for each release."""

import json
from pathlib import Path

from tests.releases import declared, observed

DECLARED = {
    "commands": declared.commands,
    "settings": declared.settings,
    "python": declared.python_api,
    "events": declared.event_fields,
}
OF_A_DATABASE = {
    "views": observed.views,
    "alerts": observed.alert_payloads,
    "output": observed.command_output,
    "frames": observed.frames,
    "routes": observed.routes,
}


def surface_file(release):
    return Path(__file__).with_name(f"{release}.surface.json")


def recorded(release, part):
    return json.loads(surface_file(release).read_text())[part]


def breaks(before, now):
    """The facts that no longer hold, and what is newly required of those who use something older."""
    before, now = set(before), set(now)
    gone = {fact for fact in before - now if " requires " not in fact}
    demands = {
        fact for fact in now - before if " requires " in fact and fact.split(" requires ")[0] in before
    }
    return sorted(gone | demands)
