"""Pair copulas: choosing one for two columns of uniforms, and conditioning on either column."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np
from scipy import special

from schemas.arrays import Floats

if TYPE_CHECKING:
    import pyvinecopulib

_CLIP = 1e-6
_LOCKSTEP = 1 - 1e-10


@dataclass(frozen=True, slots=True)
class Pair:
    """A pair copula in pyvinecopulib's conventions. Rotations are counter-clockwise, in degrees."""

    family: str = "indep"
    rotation: int = 0
    theta: float = 0.0
    """The family's first parameter: the correlation of an elliptical one."""
    nu: float = math.inf
    """The degrees of freedom of `student`."""

    @property
    def elliptical(self) -> bool:
        return self.family in ("gaussian", "student")

    @property
    def lockstep(self) -> bool:
        """One variable decides the other, as with a series held twice."""
        return self.elliptical and abs(self.theta) >= _LOCKSTEP

    @property
    def parameters(self) -> dict[str, float]:
        if self.family == "student":
            return {"rho": self.theta, "nu": self.nu}
        return {} if self.family == "indep" else {"rho" if self.elliptical else "theta": self.theta}

    def bicop(self) -> "pyvinecopulib.Bicop":
        # Imported late: it takes most of a second, and brings matplotlib with it.
        import pyvinecopulib as pv

        if self.family == "indep":
            return pv.Bicop()
        parameters = np.array(list(self.parameters.values())).reshape(-1, 1)
        return pv.Bicop(getattr(pv.BicopFamily, self.family), self.rotation, parameters)


def clipped(uniforms: Floats) -> Floats:
    """Away from 0 and 1, where one outlier would own the likelihood."""
    return np.clip(uniforms, _CLIP, 1 - _CLIP)


def quantiles(nu: float, uniforms: Floats) -> Floats:
    """Of the standard Student-t; of the normal for an infinite ν."""
    return np.asarray(special.ndtri(uniforms) if math.isinf(nu) else special.stdtrit(nu, uniforms), float)


def kendall_tau(first: Floats, second: Floats) -> float:
    """0 where either column is constant."""
    import pyvinecopulib as pv

    if np.ptp(first) == 0 or np.ptp(second) == 0:
        return 0.0
    return float(pv.utils.wdm(np.ascontiguousarray(first), np.ascontiguousarray(second), "kendall"))


def select_pair(
    first: Floats, second: Floats, families: Sequence[str], estimator: Literal["itau", "mle"]
) -> tuple[Pair, float]:
    """The copula with the lowest BIC among `families`, their rotations and independence; and its loglik."""
    import pyvinecopulib as pv

    if np.ptp(first) == 0 or np.ptp(second) == 0:
        return Pair(), 0.0
    tau = kendall_tau(first, second)
    if abs(tau) > 0.999:
        # Such a pair has no density to maximise.
        return Pair("gaussian", theta=math.copysign(_LOCKSTEP, tau)), 0.0
    controls = pv.FitControlsBicop(
        family_set=[getattr(pv.BicopFamily, name) for name in sorted({"indep", *families})],
        parametric_method=estimator,
        selection_criterion="bic",
        preselect_families=False,
    )
    chosen = pv.Bicop.from_data(np.asfortranarray(np.column_stack([first, second])), controls=controls)
    return Pair(chosen.family.name, chosen.rotation, *chosen.parameters.ravel().tolist()), chosen.loglik()


def conditionals(
    pair: Pair, first: Floats, second: Floats, rho: Floats | None = None
) -> tuple[Floats, Floats]:
    """F(first | second) and F(second | first). `rho` gives an elliptical pair a correlation for each day."""
    if pair.family == "indep":
        return first, second
    if pair.lockstep:
        return np.full_like(first, 0.5), np.full_like(second, 0.5)
    copula, both = pair.bicop(), np.asfortranarray(np.column_stack([first, second]))
    daily = None
    if rho is not None:
        daily = np.asfortranarray(
            np.column_stack([rho, np.full_like(rho, pair.nu)])[:, : len(pair.parameters)]
        )
    return clipped(copula.hfunc2(both, parameters=daily)), clipped(copula.hfunc1(both, parameters=daily))
