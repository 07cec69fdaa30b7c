"""The physical SQL tables. Users query the views that the migrations lay over them."""

from schemas.tables import audit, delivery, engine
from schemas.tables.base import metadata

__all__ = ["audit", "delivery", "engine", "metadata"]
