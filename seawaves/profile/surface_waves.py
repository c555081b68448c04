"""Phase velocities and their azimuthal terms as data of a depth inversion (Montagner and Nataf 1986)."""

from collections.abc import Iterator
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mineos_wrap import EarthModel, Material, Modes, solve
from mineos_wrap.batches import DEFAULT_TOLERANCE
from mineos_wrap.material import COLUMNS
from mineos_wrap.material import MODULI as MATERIAL
from seawaves.errors import InputError, warn
from seawaves.inverse.priors import Array
from seawaves.profile.branches import follow, surface_share
from seawaves.profile.observations import BRANCH
from seawaves.profile.plate import MODULI, Derivatives, Plate

#: For each wave and azimuthal order: the fabric, the modulus whose kernel it acts through, and the sign.
COUPLINGS = {
    ("rayleigh", 2): (("g", "L", 1), ("b", "A", 1), ("h", "F", 1)),
    ("rayleigh", 4): (("e", "A", 1),),
    ("love", 2): (("g", "L", -1),),
    ("love", 4): (("e", "N", -1),),
}
_STEP = 2e-4
_MISLABELLED = 0.03

Integers = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """For each branch and period: its overtone number, its velocity, and dln c at each knot."""

    overtone: Integers
    velocity_km_s: Array
    kernels: dict[str, Array]
    model: EarthModel

    def extrapolated_km_s(self, model: EarthModel) -> Array:
        """Return the velocities of a nearby model, to first order."""
        if model.radius_km.size != self.model.radius_km.size:
            return self.velocity_km_s
        old, new = self.model.moduli[:, 1:], model.moduli[:, 1:]
        change = np.divide(2 * (new - old), new + old, out=np.zeros_like(old), where=new + old != 0)
        return self.velocity_km_s * np.exp(
            sum(self.kernels[name] @ one for name, one in zip(MODULI, change.T, strict=True))
        )


@dataclass(frozen=True, eq=False)
class SurfaceWaves:
    """Rows of `independent_rows`, as a `DataSet`.

    `velocities` are the rows of c0, by which labels are checked even where they are not fitted. `hint`
    is the sensitivity of a nearby model, from which the search for each mode starts.
    """

    rows: pd.DataFrame
    velocities: pd.DataFrame
    follow_branches: bool = True
    hint: Sensitivity | None = None
    tolerance: float = DEFAULT_TOLERANCE

    @cached_property
    def branches(self) -> pd.DataFrame:
        """Each wave, mode and period, once."""
        return self.rows[BRANCH].drop_duplicates(ignore_index=True)

    @cached_property
    def mode_of_row(self) -> Integers:
        """The position in `branches` of each row."""
        return self.rows.groupby(BRANCH, sort=False).ngroup().to_numpy()

    def following(self, model: EarthModel) -> "SurfaceWaves":
        """Return the same data, quicker to predict for models near this one."""
        return replace(self, hint=self.sensitivity(model))

    def sensitivity(self, model: EarthModel, depths: bool = False) -> Sensitivity:
        """Solve for every branch and period. With `depths`, the kernels include that of the knots' depths."""
        love, label, period_s = self._labels
        overtone = (label if self.hint is None else self.hint.overtone).copy()
        guess = None if self.hint is None else self.hint.extrapolated_km_s(model)
        names = (*MODULI, "depth") if depths else MODULI
        kernels = {name: np.empty((label.size, model.radius_km.size)) for name in names}
        found = Sensitivity(overtone, np.empty(label.size), kernels, model)
        doubtful = np.zeros(label.size, bool)
        for group, modes in self._solve(model, np.arange(label.size), found, guess):
            if self.follow_branches:
                share = surface_share(modes)
                plain = np.isnan(share) & (overtone[group] == label[group])
                doubtful[group] = ~(plain | ((share > 0.5) & (label[group] == 0)))
        before = overtone.copy()
        for i in np.flatnonzero(doubtful):
            overtone[i] = follow(
                model, "love" if love[i] else "rayleigh", int(label[i]), period_s[i]
            ).overtone
        list(self._solve(model, np.flatnonzero(overtone != before), found, guess))
        return found

    def predict(self, plate: Plate, wanted: frozenset[str]) -> tuple[Array, Derivatives]:
        """Return the predicted rows and their derivatives, as a `DataSet` does."""
        model, of_row = plate.model, self.mode_of_row
        found = self.sensitivity(model, "depth" in wanted)
        mean = self._mean_rows
        predicted = np.zeros(of_row.size)
        predicted[mean] = found.velocity_km_s[of_row[mean]]
        derivatives = {name: np.zeros((of_row.size, model.radius_km.size)) for name in wanted - {"coupling"}}
        for name in derivatives.keys() & found.kernels.keys():
            derivatives[name][mean] = predicted[mean, None] * found.kernels[name][of_row[mean]]
        for key, (rows, weights) in self._azimuthal_rows.items():
            for part, weight in zip("cs", weights, strict=True):
                change = {}
                for letter, modulus, sign in COUPLINGS[key]:
                    # E is stated as a share of N, but a Rayleigh wave feels it as a change of A.
                    scale = sign * (model.N / model.A if (letter, modulus) == ("e", "A") else 1)
                    slope = weight[:, None] * found.kernels[modulus][of_row[rows]] * scale
                    change[modulus] = scale * plate.fabric[letter + part]
                    predicted[rows] += slope @ plate.fabric[letter + part]
                    if letter + part in derivatives:
                        derivatives[letter + part][rows] = slope
                if "coupling" in wanted and derivatives.keys() & found.kernels.keys():
                    for name, values in self._coupling(model, found, of_row[rows], change, key).items():
                        if name in derivatives:
                            derivatives[name][rows] += weight[:, None] * values
        return predicted, derivatives

    def require_modes(self, model: EarthModel) -> None:
        """Raise an `InputError` if the model lacks a mode that a datum names."""
        missing = np.isnan(self.sensitivity(model).velocity_km_s)
        for wave, mode, period_s in self.branches[missing].itertuples(index=False):
            raise InputError(
                f"The model has no {wave.title()} mode {mode} at {period_s:g} s. Check that row's mode and period."
            )

    def warn_of_labels(self, model: EarthModel) -> None:
        """Warn of each datum whose label names a mode that cannot be what was seen."""
        observed = self.velocities.groupby(BRANCH)["observed"].mean()
        for (wave, label, period_s), predicted in zip(
            self.branches.itertuples(index=False), self.sensitivity(model).velocity_km_s, strict=True
        ):
            name, seen = (
                f"{wave.title()} {label} at {period_s:g} s",
                observed.get((wave, label, period_s), np.nan),
            )
            if self.follow_branches:
                trapped = follow(model, wave, label, period_s).trapped
            else:
                trapped = surface_share(solve(model, wave, label, [period_s], kernels=True))[0] < 0.02
            if trapped:
                warn(
                    f"{name} may be mislabelled: in this model that mode is trapped in the low-velocity zone, "
                    "where no seafloor instrument sees it. The wave that the crust guides is mode 0."
                )
            elif abs(seen / predicted - 1) > _MISLABELLED:
                others = np.array(
                    [solve(model, wave, n, [period_s]).phase_velocity_km_s[0] for n in range(label + 3)]
                )
                if (best := int(np.nanargmin(np.abs(others - seen)))) != label:
                    warn(
                        f"{name} may be mislabelled: {seen:.3f} km/s is nearer to mode {best} "
                        f"({others[best]:.3f} km/s)."
                    )

    @cached_property
    def _labels(self) -> tuple[NDArray[np.bool_], Integers, Array]:
        table = self.branches
        return (
            (table["wave"] == "love").to_numpy(),
            table["mode"].to_numpy(np.intp),
            table["period_s"].to_numpy(float),
        )

    @cached_property
    def _mean_rows(self) -> Integers:
        return np.flatnonzero(self.rows["order"] == 0)

    @cached_property
    def _azimuthal_rows(self) -> dict[tuple[str, int], tuple[Integers, Array]]:
        weights = self.rows[["cosine", "sine"]].to_numpy(float)
        return {
            key: (rows, weights[rows].T)
            for key, rows in self.rows.groupby(["wave", "order"]).indices.items()
            if key[1]
        }

    def _solve(
        self, model: EarthModel, chosen: Integers, into: Sensitivity, guess: Array | None
    ) -> Iterator[tuple[Integers, Modes]]:
        """Fill in the `chosen` branches, with one call of the solver for each wave and overtone."""
        love, _, period_s = self._labels
        kinds = (2 * into.overtone + love)[chosen]
        for kind in set(kinds.tolist()):
            group = chosen[kinds == kind]
            start = None if guess is None else guess[group]
            modes = solve(
                model,
                "love" if kind % 2 else "rayleigh",
                kind // 2,
                period_s[group],
                True,
                start,
                tolerance=self.tolerance,
            )
            into.velocity_km_s[group] = modes.phase_velocity_km_s
            for name, kernel in into.kernels.items():
                kernel[group] = modes.knot_depth_kernel() if name == "depth" else modes.knot_kernel(name)
            yield group, modes

    def _coupling(
        self,
        model: EarthModel,
        found: Sensitivity,
        branches: Integers,
        change: dict[str, Array],
        key: tuple[str, int],
    ) -> Derivatives:
        """Return how a term changes with the model. Second derivatives commute, so it is how the kernels
        change with the fabric.
        """
        size = max(np.abs(values).max() for values in change.values())
        if size == 0:
            return {}
        relative = np.column_stack([change.get(name, np.zeros(model.radius_km.size)) for name in MATERIAL])
        moduli = model.moduli * np.exp(relative * _STEP / size)
        material = Material.from_moduli(model.radius_km, moduli, model.q_mu, model.q_kappa)
        nudged = model.replace(**{name: getattr(material, name) for name in COLUMNS})
        after = Sensitivity(found.overtone, found.velocity_km_s.copy(), deepcopy(found.kernels), nudged)
        list(self._solve(nudged, np.unique(branches), after, found.velocity_km_s))
        slopes = {
            name: (after.kernels[name] - kernel)[branches] * size / _STEP
            for name, kernel in found.kernels.items()
        }
        if key == ("rayleigh", 4):  # the change of A is itself in proportion to N/A
            direct = found.kernels["A"][branches] * change["A"]
            slopes["N"], slopes["A"] = slopes["N"] + direct, slopes["A"] - direct
        return slopes
