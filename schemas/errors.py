"""Errors that a person can act on. The command line prints them without a traceback."""


class TailwatchError(Exception):
    """The work failed. The message says what was wrong, where, and what to do."""

    exit_status = 1


class InputError(TailwatchError):
    """An input or an option was refused, and nothing of it was stored."""

    exit_status = 2


class SettingsError(InputError):
    """The settings are invalid, or contradict those that the database was built with."""


class StoreError(TailwatchError):
    """The database cannot be used."""


class StoreUnavailableError(StoreError):
    """The database is unreachable or busy. The same work may succeed when tried again."""


class NoDatabaseError(StoreError):
    """Nothing has been stored at this location yet."""
