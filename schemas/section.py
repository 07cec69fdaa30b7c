"""The base of every table in the settings file."""

from typing import Annotated

import msgspec

Level = Annotated[float, msgspec.Meta(gt=0.5, lt=1)]
Positive = Annotated[float, msgspec.Meta(gt=0, le=1e100)]


class Section(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Subclasses check what types cannot in `__post_init__`, and raise `ValueError` with the remedy."""
