"""Whether vines can run here. They need pyvinecopulib, which is not built for every machine."""

import importlib
import platform

from schemas.errors import SettingsError, TailwatchError
from schemas.joint_models import OnVine
from schemas.settings import Settings


def why_no_vines() -> str | None:
    """None where they can run. This loads the library, so ask only when a vine is wanted."""
    try:
        importlib.import_module("pyvinecopulib")
    except ModuleNotFoundError:
        return (
            f"pyvinecopulib is not installed on this {platform.machine()} machine. It has no wheel for ARM "
            "Linux; `pip install pyvinecopulib` builds it there with a C++ compiler, Boost and Eigen"
        )
    except ImportError as error:  # the library itself checks the processor before it runs any of its code
        return f"pyvinecopulib, whose x86-64 wheel needs AVX2, does not load here: {str(error).rstrip('.')}"
    return None


def require_vines(portfolio: str, model: str) -> None:
    """For a vine that is already stored. Its members' days are kept, and the portfolio takes them later."""
    if reason := why_no_vines():
        raise TailwatchError(
            f"{_refusal(portfolio, model, reason)} The portfolio waits until the library loads, or until "
            "`tailwatch rebuild` is run with settings that leave the vine out."
        )


def check_new_vines(given: Settings, stored: Settings | None) -> None:
    """Refuse a vine that cannot run before it is stored, after which it would hold up its portfolio."""
    new = _vines(given) - (_vines(stored) if stored else set())
    if new and (reason := why_no_vines()):
        raise SettingsError(
            f'{_refusal(*min(new), reason)} The methods "dcc" and "covariance" run without it.'
        )


def _refusal(portfolio: str, model: str, reason: str) -> str:
    return f"`portfolios.{portfolio}.models.{model}` is a vine, and {reason}."


def _vines(settings: Settings) -> set[tuple[str, str]]:
    return {
        (name, model)
        for name, portfolio in settings.portfolios.items()
        for model, section in portfolio.models.items()
        if isinstance(section, OnVine)
    }
