"""The worker's log on stderr: a JSON object or a line of text for each entry."""

import datetime as dt
import json
import logging
import sys
import traceback

from monitor.wording import printable

_STANDARD = {*logging.makeLogRecord({}).__dict__, "message", "asctime"}
_OURS = ("agents", "monitor", "tailwatch")


class _Formatter(logging.Formatter):
    def __init__(self, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        moment = dt.datetime.fromtimestamp(record.created, dt.UTC).isoformat(timespec="milliseconds")
        level, message = record.levelname.lower(), record.getMessage()
        details = {key: value for key, value in record.__dict__.items() if key not in _STANDARD}
        trace = "".join(traceback.format_exception(*record.exc_info)).rstrip() if record.exc_info else None
        if self._as_json:
            entry = {"time": moment, "level": level, "logger": record.name, "message": message}
            entry |= details | ({"traceback": trace} if trace else {})
            return json.dumps(entry, default=str)
        line = " ".join(
            [moment, f"{level:<7}", message, *(f"{key}={value}" for key, value in details.items())]
        )
        return printable(line) + (f"\n{trace}" if trace else "")


def start_logging(log_format: str | None, level: str) -> None:
    """The Kafka clients log each failed retry, so they are heard only at `debug`; their own debug lines,
    which can hold a login, never are."""
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_Formatter(log_format == "json" if log_format else not sys.stderr.isatty()))
    handler.addFilter(lambda record: level == "debug" or record.name.partition(".")[0] in _OURS)
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.captureWarnings(True)
    for name in _OURS:
        logging.getLogger(name).setLevel(level.upper())
