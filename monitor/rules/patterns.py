"""Series chosen by name in the settings."""

from schemas.patterns import matches

__all__ = ["matches"]
