"""What a receiver does on hearing that the database was restored, by the rule in docs/operations.md."""

import datetime as dt


def without_forgotten(events):
    def time(event):
        return dt.datetime.fromisoformat(event["time"])

    notices = [event for event in events if event["data"]["payload"].get("cause") == "restored"]
    for notice in sorted(notices, key=time, reverse=True):
        if notice in events:  # A later restore may have gone back past it.
            since = dt.datetime.fromisoformat(notice["data"]["payload"]["since"])
            events = [event for event in events if not since < time(event) < time(notice)]
    return events
