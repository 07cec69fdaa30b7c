"""Tailwatch, an event-driven market-risk monitor. What this module exports is the public Python API."""

import importlib
from typing import TYPE_CHECKING

from tailwatch.version import __version__

if TYPE_CHECKING:
    from agents.pipeline.outcome import Outcome
    from schemas.alerts import Alert
    from schemas.batches import Rejected
    from schemas.errors import InputError, SettingsError, StoreError, TailwatchError
    from tailwatch.analysis.verification.findings import Verification
    from tailwatch.api.backtesting import (
        Backtest,
        Desk,
        Result,
        Standing,
        backtest,
        backtest_desk,
        compare_models,
    )
    from tailwatch.api.monitor import Monitor, RejectedWarning

__all__ = [
    "Alert",
    "Backtest",
    "Desk",
    "InputError",
    "Monitor",
    "Outcome",
    "Rejected",
    "RejectedWarning",
    "Result",
    "SettingsError",
    "Standing",
    "StoreError",
    "TailwatchError",
    "Verification",
    "__version__",
    "backtest",
    "backtest_desk",
    "compare_models",
]

# Loaded on first use, since the command line lives in this package too and must start quickly.
_HOMES = {
    "agents.pipeline.outcome": ("Outcome",),
    "schemas.alerts": ("Alert",),
    "schemas.batches": ("Rejected",),
    "schemas.errors": ("InputError", "SettingsError", "StoreError", "TailwatchError"),
    "tailwatch.analysis.verification.findings": ("Verification",),
    "tailwatch.api.monitor": ("Monitor", "RejectedWarning"),
    "tailwatch.api.backtesting": (
        "Backtest",
        "Desk",
        "Result",
        "Standing",
        "backtest",
        "backtest_desk",
        "compare_models",
    ),
}


def __getattr__(name: str) -> object:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(module), name)
    raise AttributeError(f"module 'tailwatch' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
