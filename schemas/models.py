"""Settings of the single-series models: one class for each `method`."""

import msgspec

from schemas.section import Section


class ModelSection(Section, frozen=True, tag_field="method"):
    """A `[models.NAME]` table."""


class Historical(ModelSection, frozen=True, tag="historical"):
    window: int = 250


class Ewma(ModelSection, frozen=True, tag="ewma"):
    decay: float = msgspec.field(default=0.94, name="lambda")


ModelSettings = Historical | Ewma

DEFAULT_MODELS: dict[str, ModelSettings] = {"historical": Historical(), "ewma": Ewma()}
