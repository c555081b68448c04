"""From the phase velocities of a plate and their kernels to the rows of a table of harmonics."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mineos_wrap import EarthModel
from seawaves.arrays import Array, Mask
from seawaves.profile.forward import montagner_nataf
from seawaves.profile.forward.sensitivity import Sensitivity
from seawaves.profile.model.chain_rule import Block
from seawaves.profile.model.plate import MODULI, Derivatives, Plate

# The largest change of a modulus's logarithm when kernels are differenced. It is small enough to be linear,
# and large beside the solver's tolerance.
_KERNEL_STEP = 2e-4

Solve: TypeAlias = Callable[[EarthModel, bool, NDArray[np.intp] | None], Sensitivity]
"""`SurfaceWaves.sensitivity`."""


class _Harmonic(NamedTuple):
    """The rows of one wave and azimuthal order."""

    wave: str
    order: int
    rows: NDArray[np.intp]
    branches: NDArray[np.intp]
    """The position of each of those rows in `SurfaceWaves.branches`."""
    weights: dict[str, Array]
    """How much each holds of the cosine term, "c", and of the sine term, "s"."""


@dataclass(frozen=True, eq=False)
class HarmonicRows:
    """The `rows` and `mode_of_row` of some `SurfaceWaves`, sorted into kinds that depend on the same quantities."""

    rows: pd.DataFrame
    mode_of_row: NDArray[np.intp]

    def predict(self, plate: Plate, wanted: frozenset[str], solve: Solve) -> tuple[Array, list[Block]]:
        """Return the predicted rows, and a block of derivatives for each kind."""
        found = solve(plate.model, "depth" in wanted, None)
        predicted = found.velocity_km_s[self.mode_of_row]  # the rows that are no c0 are overwritten
        blocks = [self._mean_block(found, wanted)]
        for harmonic in self._harmonics:
            predicted[harmonic.rows], block = self._azimuthal_block(harmonic, plate, found, wanted, solve)
            blocks.append(block)
        return predicted, blocks

    def _mean_block(self, found: Sensitivity, wanted: frozenset[str]) -> Block:
        """Return the derivatives of the mean velocities: ∂c/∂ln X = c K_X."""
        branches = self.mode_of_row[self._mean_rows]
        velocity_km_s = found.velocity_km_s[branches, None]
        derivatives = {
            name: velocity_km_s * kernel[branches] for name, kernel in found.kernels.items() if name in wanted
        }
        if "L" in derivatives and found.raised.any():
            _hold_raised_knots(derivatives, found.raised[branches], self._is_love_row[self._mean_rows])
        return Block(self._mean_rows, derivatives)

    def _azimuthal_block(
        self, harmonic: _Harmonic, plate: Plate, found: Sensitivity, wanted: frozenset[str], solve: Solve
    ) -> tuple[Array, Block]:
        """Return the rows of one wave and order, and their derivatives. They are linear in the fabric."""
        predicted = np.zeros(harmonic.rows.size)
        derivatives: Derivatives = {}
        of_1d_model = wanted & found.kernels.keys() if "coupling" in wanted else frozenset()
        for part, weight in harmonic.weights.items():
            d_ln_moduli = {}
            effects = montagner_nataf.effects(plate.model, harmonic.wave, harmonic.order, part)
            for name, modulus, scale in effects:
                kernel = found.kernels[modulus][harmonic.branches]
                d_ln_moduli[modulus] = scale * plate.fabric[name]
                predicted += weight * (kernel @ d_ln_moduli[modulus])
                if name in wanted:
                    derivatives[name] = weight[:, None] * scale * kernel
            if of_1d_model:
                by_1d_model = self._slopes_by_1d_model(harmonic, d_ln_moduli, found, solve)
                for name in of_1d_model & by_1d_model.keys():
                    derivatives[name] = derivatives.get(name, 0.0) + weight[:, None] * by_1d_model[name]
        return predicted, Block(harmonic.rows, derivatives)

    def _slopes_by_1d_model(
        self, harmonic: _Harmonic, d_ln_moduli: dict[str, Array], found: Sensitivity, solve: Solve
    ) -> Derivatives:
        """Return how an azimuthal term changes with the moduli and depths of the 1-D model.

        The term is t = Σ K_X δ_X, with δ_X the change in ln X that the fabric makes. The kernels are first
        derivatives of ln c, and second derivatives commute, so for any quantity Y of the 1-D model

            ∂t/∂Y = Σ (∂K_X/∂Y) δ_X = Σ (∂K_Y/∂ln X) δ_X ≈ [K_Y(ln X + ε δ_X) − K_Y(ln X)] / ε.

        One more call of the solver thus gives the slopes at every knot.
        """
        largest = max(np.abs(values).max() for values in d_ln_moduli.values())
        if largest == 0:
            return {}
        branches = harmonic.branches
        step = {name: values * _KERNEL_STEP / largest for name, values in d_ln_moduli.items()}
        stepped_model = montagner_nataf.with_moduli_changed(found.model, step)
        stepped = solve(stepped_model, "depth" in found.kernels, branches)
        slopes = {}
        for name, kernel in found.kernels.items():
            change = stepped.kernels[name][branches] - kernel[branches]
            slopes[name] = change * largest / _KERNEL_STEP
        if harmonic.wave == "rayleigh" and harmonic.order == 4:
            # Here δ_A = (N/A) E/N itself depends on the 1-D model.
            at_each_knot = found.kernels["A"][branches] * d_ln_moduli["A"]
            slopes["N"] += at_each_knot
            slopes["A"] -= at_each_knot
        return slopes

    @cached_property
    def _is_love_row(self) -> Mask:
        return (self.rows["wave"] == "love").to_numpy()

    @cached_property
    def _mean_rows(self) -> NDArray[np.intp]:
        return np.flatnonzero(self.rows["order"] == 0)

    @cached_property
    def _harmonics(self) -> list[_Harmonic]:
        cosine = self.rows["cosine"].to_numpy(float)
        sine = self.rows["sine"].to_numpy(float)
        return [
            _Harmonic(wave, order, rows, self.mode_of_row[rows], {"c": cosine[rows], "s": sine[rows]})
            for (wave, order), rows in self.rows.groupby(["wave", "order"]).indices.items()
            if order > 0
        ]


def _hold_raised_knots(derivatives: Derivatives, raised: Mask, is_love: Mask) -> None:
    """Turn derivatives by the closed model into derivatives by the model itself, in place.

    A `Closure` scales all five moduli of a knot so that one of them, S, is at a floor: N for a Love
    wave, and L for a Rayleigh wave. The wave then sees ln X − ln S + a constant in place of each ln X.
    So the derivative by ln S loses the sum of all five, and the others stay.
    """
    of_all_five = sum(derivatives[name] for name in MODULI)
    lost = np.where(raised, of_all_five, 0.0)
    derivatives["N"][is_love] -= lost[is_love]
    derivatives["L"][~is_love] -= lost[~is_love]
