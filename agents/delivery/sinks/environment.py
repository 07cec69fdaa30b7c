"""Secrets, which come from the environment alone."""

import os

from schemas.errors import SettingsError


def read_secret(variable: str) -> str:
    # A secret mounted from a file often ends in a newline.
    if value := os.environ.get(variable, "").strip():
        return value
    raise SettingsError(f"the environment variable {variable} is not set")
