"""The physical SQL tables. Users query the views that the migrations lay over them."""

import importlib
import pkgutil

from schemas.tables.base import metadata

for _module in pkgutil.iter_modules(__path__, f"{__name__}."):
    importlib.import_module(_module.name)  # a table joins `metadata` when it is defined

__all__ = ["metadata"]
