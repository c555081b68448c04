"""Phase velocities and their azimuthal terms as data of a depth inversion (Montagner and Nataf 1986)."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mineos_wrap import EarthModel, Material, Modes, solve
from mineos_wrap.batches import DEFAULT_TOLERANCE
from mineos_wrap.material import COLUMNS
from mineos_wrap.material import MODULI as MATERIAL
from seawaves.arrays import Array
from seawaves.errors import InputError, warn
from seawaves.profile.data.observations import BRANCH
from seawaves.profile.forward.branches import Character, Closure, as_guided, character, follow
from seawaves.profile.model.plate import MODULI, Derivatives, Plate

#: For each wave and azimuthal order: the fabric, the modulus whose kernel it acts through, and the sign.
COUPLINGS = {
    ("rayleigh", 2): (("g", "L", 1), ("b", "A", 1), ("h", "F", 1)),
    ("rayleigh", 4): (("e", "A", 1),),
    ("love", 2): (("g", "L", -1),),
    ("love", 4): (("e", "N", -1),),
}
_STEP = 2e-4
_LOST = 0.002
_MISLABELLED = 0.03
# At longer periods a wave reaches through the thickest oceanic lid.
_LONGEST_GUIDED_S = 22.0

Integers = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """For each branch and period: its velocity, dln c at each knot, and the knots that a `Closure` raised."""

    velocity_km_s: Array
    kernels: dict[str, Array]
    raised: NDArray[np.bool_]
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

    `velocities` are the rows of c0, by which labels are checked even where they are not fitted. `closures`
    are those that `following` chose, by position in `branches`, and `follows` says that it was asked to.
    `hint` is the sensitivity of a nearby model,
    from which the search for each mode starts.
    """

    rows: pd.DataFrame
    velocities: pd.DataFrame
    closures: Mapping[int, Closure] = field(default_factory=dict)
    hint: Sensitivity | None = None
    tolerance: float = DEFAULT_TOLERANCE
    follows: bool = False
    guided_to_s: Mapping[str, float] = field(default_factory=dict)
    """By wave, the longest period that is read as guided by the crust. Without one, the model decides."""

    @cached_property
    def branches(self) -> pd.DataFrame:
        """Each wave, mode and period, once."""
        return self.rows[BRANCH].drop_duplicates(ignore_index=True)

    @cached_property
    def mode_of_row(self) -> Integers:
        """The position in `branches` of each row."""
        return self.rows.groupby(BRANCH, sort=False).ngroup().to_numpy()

    def following(self, model: EarthModel) -> "SurfaceWaves":
        """Return the same data, with the branches that this model's surface guides kept clear of trapped modes."""
        closures: dict[int, Closure] = {}
        for wave, own in self.branches[self._labels[0] | (self._labels[1] > 0)].groupby("wave"):
            own = own[own["period_s"] <= self.guided_to_s.get(wave, np.inf)]
            found = {i: self._character(model, i) for i in own.index}
            speed = {
                i: np.fmax(one.velocity_km_s, self._observed_km_s[i])
                for i, one in found.items()
                if one.guided
            }
            if speed:
                fastest = max(speed, key=speed.__getitem__)
                closure = Closure(
                    wave, speed[fastest], own["period_s"][fastest], max(found[i].faded_km for i in speed)
                )
                closures |= dict.fromkeys(speed, closure)
        return replace(self, closures=closures, follows=True)

    def _character(self, model: EarthModel, branch: int) -> Character:
        wave, label, period_s = self.branches.iloc[branch]
        if wave in self.guided_to_s and np.isfinite(seen_km_s := self._observed_km_s[branch]):
            return as_guided(model, wave, label, seen_km_s, period_s)
        return follow(model, wave, label, period_s)

    def readings(self) -> Iterator["SurfaceWaves"]:
        """Yield the same data, with each period in turn as the longest at which the crust guides a wave.

        A lid confines short waves and lets long ones through. Where it stops doing so depends on the
        very model that is sought, and the velocity jumps there, so no descent can cross that point.
        """
        may_be_guided = (self._labels[0] | (self._labels[1] > 0)) & (self._labels[2] <= _LONGEST_GUIDED_S)
        for wave, own in self.branches[may_be_guided].groupby("wave"):
            for period_s in (0.0, *np.unique(own["period_s"])):
                yield replace(self, guided_to_s={**self.guided_to_s, wave: period_s})

    def read_as(self, fitted: "SurfaceWaves", model: EarthModel) -> "SurfaceWaves":
        """Return the same data, with the guided waves chosen as for some other rows that a model fits."""
        return replace(self, guided_to_s=fitted.guided_to_s).following(model) if self.follows else self

    def only(self, chosen: pd.Series) -> "SurfaceWaves":
        """Return some of the rows, with the closures of their branches."""
        fewer = replace(self, rows=self.rows[chosen].reset_index(drop=True), hint=None)
        before = pd.unique(self.mode_of_row[chosen])
        closures = {now: self.closures[then] for now, then in enumerate(before) if then in self.closures}
        return replace(fewer, closures=closures)

    def solve(
        self, model: EarthModel, chosen: Integers | None = None, guess: Array | None = None
    ) -> Iterator[tuple[Integers, Modes, NDArray[np.bool_]]]:
        """Yield some `branches` with their modes and raised knots, by one call of the solver for each kind."""
        period_s = self._labels[2]
        for (wave, label, closure), group in self._kinds.items():
            group = group if chosen is None else np.intersect1d(group, chosen)
            if group.size:
                modes_of = partial(
                    solve,
                    wave=wave,
                    mode=label,
                    periods_s=period_s[group],
                    kernels=True,
                    guess_km_s=None if guess is None else guess[group],
                    tolerance=self.tolerance,
                )
                if closure:
                    yield group, *closure.guided_modes(model, modes_of)
                else:
                    yield group, modes_of(model), np.zeros(model.radius_km.size, bool)

    def sensitivity(
        self, model: EarthModel, depths: bool = False, chosen: Integers | None = None
    ) -> Sensitivity:
        """Solve for the `branches`, or the `chosen` ones. With `depths`, the kernels include that of the
        knots' depths.
        """
        shape = len(self.branches), model.radius_km.size
        kernels = {name: np.zeros(shape) for name in ((*MODULI, "depth") if depths else MODULI)}
        found = Sensitivity(np.zeros(shape[0]), kernels, np.zeros(shape, bool), model)
        for group, modes, raised in self.solve(
            model, chosen, self.hint.extrapolated_km_s(model) if self.hint else None
        ):
            found.velocity_km_s[group], found.raised[group] = modes.phase_velocity_km_s, raised
            for name, kernel in kernels.items():
                kernel[group] = modes.knot_depth_kernel() if name == "depth" else modes.knot_kernel(name)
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
        if found.raised.any() and "L" in derivatives:
            # A raised knot keeps its shear speed whatever the model says; the other moduli follow by their ratios.
            total = found.raised[of_row] * sum(derivatives[name] for name in MODULI)
            derivatives["N"] -= total * self._labels[0][of_row, None]
            derivatives["L"] -= total * ~self._labels[0][of_row, None]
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

    def warn_of_labels(self, start: EarthModel, model: EarthModel) -> None:
        """Warn of each datum whose label names a mode that cannot be what was seen."""
        predictions = self.sensitivity(model).velocity_km_s
        for i, wave, label, period_s in self.branches.itertuples():
            name, seen, predicted = (
                f"{wave.title()} {label} at {period_s:g} s",
                self._observed_km_s[i],
                predictions[i],
            )
            if i not in self.closures and any(
                character(one, wave, label, period_s).unseen for one in (start, model)
            ):
                warn(
                    f"{name} may be mislabelled: in the starting or final model that mode is trapped "
                    "in the low-velocity zone, "
                    "where no seafloor instrument sees it. Count only the waves that the crust guides."
                )
            elif i in self.closures and (
                abs((own := follow(model, wave, label, period_s).velocity_km_s) / predicted - 1) > _LOST
            ):
                warn(
                    f"{name} is fitted as a wave that the crust guides, at {predicted:.3f} km/s, but the final "
                    f"model's own is at {own:.3f} km/s. The lid barely guides it, so its prediction is "
                    "uncertain by about that difference."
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

    @cached_property
    def _observed_km_s(self) -> Array:
        return self.branches.join(self.velocities.groupby(BRANCH)["observed"].mean(), on=BRANCH)[
            "observed"
        ].to_numpy(float)

    @cached_property
    def _kinds(self) -> dict[tuple[str, int, Closure | None], Integers]:
        kinds: dict[tuple[str, int, Closure | None], list[int]] = {}
        for i, wave, label, _ in self.branches.itertuples():
            kinds.setdefault((wave, int(label), self.closures.get(i)), []).append(i)
        return {kind: np.array(group) for kind, group in kinds.items()}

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
        after = self.sensitivity(nudged, "depth" in found.kernels, branches)
        slopes = {
            name: (after.kernels[name] - kernel)[branches] * size / _STEP
            for name, kernel in found.kernels.items()
        }
        if key == ("rayleigh", 4):  # the change of A is itself in proportion to N/A
            direct = found.kernels["A"][branches] * change["A"]
            slopes["N"], slopes["A"] = slopes["N"] + direct, slopes["A"] - direct
        return slopes
