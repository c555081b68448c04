"""Phase velocities and their azimuthal terms as data of a depth inversion.

The mode solver gives each c0 with its kernels. montagner_nataf.py says how the same kernels give the 2θ and
4θ terms, and branches.py which mode a datum's label means.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mineos_wrap import EarthModel, Modes, solve
from mineos_wrap.batches import DEFAULT_TOLERANCE
from seawaves.arrays import Array, Mask
from seawaves.errors import InputError, warn
from seawaves.profile.data.observations import BRANCH
from seawaves.profile.forward import labels, montagner_nataf
from seawaves.profile.forward.branches import Character, Closure, as_guided, follow, guided_modes
from seawaves.profile.forward.sensitivity import Extrapolation, Sensitivity
from seawaves.profile.model.chain_rule import Block
from seawaves.profile.model.plate import MODULI, Derivatives, Plate

# The largest change of a modulus's logarithm when kernels are differenced. It is small enough to be linear,
# and large beside the solver's tolerance.
_KERNEL_STEP = 2e-4
# At longer periods a wave reaches through the thickest oceanic lid.
_LONGEST_GUIDED_S = 22.0

Integers = NDArray[np.intp]


class _Harmonic(NamedTuple):
    """The rows of one wave and azimuthal order."""

    wave: str
    order: int
    rows: Integers
    branches: Integers
    """The position of each of those rows in `SurfaceWaves.branches`."""
    weights: dict[str, Array]
    """How much each holds of the cosine term, "c", and of the sine term, "s"."""


@dataclass(frozen=True, eq=False, repr=False)
class SurfaceWaves:
    """A table of harmonics as a `DataSet`. `profile_problem` makes one.

    A row is a c0 in km/s, or one component of a 2θ or 4θ term as a fraction of c0. The terms are of first
    order in the fabric (Montagner and Nataf 1986).

    Under a fast lid, modes that are trapped in the low-velocity zone take the overtone numbers of the waves
    that the crust guides. `following` makes the data's labels count the guided waves alone.

    Attributes
    ----------
    rows : DataFrame
        Those of a `DataSet`, with wave, mode, period_s and order (0, 2 or 4). A row of order 2 or 4 is its
        column cosine times the cosine term, plus its column sine times the sine term.
    velocities : DataFrame
        The rows of c0, by which labels are checked even where c0 is not fitted.
    closures : mapping of Closure
        For each guided wave, by its position in `branches`, how the low-velocity zone is closed.
    follows : bool
        Whether `following` has been called. If not, a label counts every mode.

    Examples
    --------
    >>> import mineos_wrap
    >>> import seawaves
    >>> start = mineos_wrap.ocean_model(5.0)
    >>> data = seawaves.profile.predict_harmonics(start, {("love", 0): [6, 50]}, c0_sigma_km_s=0.01)
    >>> waves = seawaves.profile.profile_problem(start, data, seawaves.profile.RadialSettings()).surface_waves
    >>> waves.branches.loc[list(waves.closures)]  # the crust guides only the shorter wave
       wave  mode  period_s
    0  love     0       6.0
    """

    rows: pd.DataFrame
    velocities: pd.DataFrame
    closures: Mapping[int, Closure] = field(default_factory=dict)
    follows: bool = False
    _guided_to_s: Mapping[str, float] = field(default_factory=dict)
    """By wave, the longest period that is read as guided by the crust. Without one, the model decides."""
    _nearby: Extrapolation | None = None
    """From a nearby model. It gives the velocity at which the search for each mode starts."""
    _tolerance: float = DEFAULT_TOLERANCE

    def __repr__(self) -> str:
        guided = f"{len(self.closures)} of them guided by the crust"
        return f"<SurfaceWaves: {len(self.rows)} rows at {len(self.branches)} modes and periods, {guided}>"

    @cached_property
    def branches(self) -> pd.DataFrame:
        """Each wave, mode and period_s, once. The solver is called for each of these."""
        return self.rows[BRANCH].drop_duplicates(ignore_index=True)

    @cached_property
    def mode_of_row(self) -> Integers:
        """The position in `branches` of each row."""
        return self.rows.groupby(BRANCH, sort=False).ngroup().to_numpy()

    def predict(self, plate: Plate, wanted: frozenset[str]) -> tuple[Array, Derivatives]:
        """Return the predicted rows and their derivatives.

        Parameters
        ----------
        plate : Plate
            It needs a fabric only if some rows are azimuthal terms.
        wanted : frozenset of str
            As for `DataSet.predict`.

        Returns
        -------
        predicted : ndarray, shape (rows,)
            c0 in km/s, and the azimuthal terms as fractions of it.
        derivatives : dict of ndarray, each of shape (rows, knots)
        """
        predicted, blocks = predict_in_blocks(self, plate, wanted)
        shape = (predicted.size, plate.model.radius_km.size)
        derivatives = {name: np.zeros(shape) for name in wanted - {"coupling"}}
        for block in blocks:
            for name, values in block.derivatives.items():
                derivatives[name][block.rows] = values
        return predicted, derivatives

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
        self, harmonic: _Harmonic, plate: Plate, found: Sensitivity, wanted: frozenset[str]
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
                by_1d_model = self._slopes_by_1d_model(harmonic, d_ln_moduli, found)
                for name in of_1d_model & by_1d_model.keys():
                    derivatives[name] = derivatives.get(name, 0.0) + weight[:, None] * by_1d_model[name]
        return predicted, Block(harmonic.rows, derivatives)

    def _slopes_by_1d_model(
        self, harmonic: _Harmonic, d_ln_moduli: dict[str, Array], found: Sensitivity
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
        stepped = self.sensitivity(stepped_model, depths="depth" in found.kernels, chosen=branches)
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

    def sensitivity(
        self, model: EarthModel, depths: bool = False, chosen: Integers | None = None
    ) -> Sensitivity:
        """Solve for the phase velocities of the `branches`, with their kernels.

        Parameters
        ----------
        model : EarthModel
            The transversely isotropic Earth, before any closure.
        depths : bool
            Whether to find the kernel of the knots' depths too.
        chosen : ndarray of int, optional
            Positions in `branches`. The others are left as zeros. By default all are solved for.

        Returns
        -------
        Sensitivity
        """
        names = (*MODULI, "depth") if depths else MODULI
        shape = (self._period_s.size, model.radius_km.size)
        velocity_km_s = np.zeros(self._period_s.size)
        kernels = np.zeros((len(names), *shape))
        raised = np.zeros(shape, bool)

        guess_km_s = self._nearby.velocity_km_s(model) if self._nearby else None
        for branches, modes, raised_knots in self.solve(model, chosen, guess_km_s):
            velocity_km_s[branches] = modes.phase_velocity_km_s
            raised[branches] = raised_knots
            kernels[:, branches] = modes.elastic_knot_kernels(depths)
        return Sensitivity(velocity_km_s, dict(zip(names, kernels, strict=True)), raised, model)

    def solve(
        self, model: EarthModel, chosen: Integers | None = None, guess: Array | None = None
    ) -> Iterator[tuple[Integers, Modes, Mask]]:
        """Call the mode solver, once for all the periods that share a wave, a mode and a closure.

        Parameters
        ----------
        model : EarthModel
            The transversely isotropic Earth, before any closure.
        chosen : ndarray of int, optional
            Positions in `branches`. By default all.
        guess : ndarray, optional
            A phase velocity in km/s for each of the `branches`, from which its search starts.

        Yields
        ------
        branches : ndarray of int
            The positions in `branches` of one call's periods.
        modes : mineos_wrap.Modes
            With kernels. Their model is the closed one, if there is a closure.
        raised : ndarray of bool
            The knots that the closure raised.
        """
        for (wave, label, closure), branches in self._solver_calls.items():
            if chosen is not None:
                branches = np.intersect1d(branches, chosen)
            if not branches.size:
                continue
            modes_of = partial(
                solve,
                wave=wave,
                mode=label,
                periods_s=self._period_s[branches],
                kernels=True,
                guess_km_s=None if guess is None else guess[branches],
                tolerance=self._tolerance,
            )
            if closure is None:
                modes = modes_of(model)
                raised = np.zeros(model.radius_km.size, bool)
            else:
                modes, raised = guided_modes(model, closure, modes_of)
            yield branches, modes, raised

    def following(self, model: EarthModel) -> "SurfaceWaves":
        """Return the same data, with the waves that a model's crust guides kept clear of trapped modes.

        Parameters
        ----------
        model : EarthModel
            It decides which waves are guided. The choice then holds in every model that is solved.

        Returns
        -------
        SurfaceWaves
            With new `closures`.
        """
        closures: dict[int, Closure] = {}
        for wave, candidates in self._may_be_guided.groupby("wave"):
            short_enough = candidates["period_s"] <= self._guided_to_s.get(wave, np.inf)
            modes = {branch: self._character(model, branch) for branch in candidates.index[short_enough]}
            guided = {branch: mode for branch, mode in modes.items() if mode.guided}
            if guided:
                closures |= dict.fromkeys(guided, self._closure_for(wave, guided))
        return replace(self, closures=closures, follows=True)

    def _character(self, model: EarthModel, branch: int) -> Character:
        wave, label, period_s = self.branches.iloc[branch]
        observed_km_s = self._observed_km_s[branch]
        if wave in self._guided_to_s and np.isfinite(observed_km_s):
            return as_guided(model, wave, label, observed_km_s, period_s)
        return follow(model, wave, label, period_s)

    def _closure_for(self, wave: str, guided: Mapping[int, Character]) -> Closure:
        """Return one closure for all the guided branches of a wave, so that they can be solved together."""
        # An inversion takes each wave from its speed in this model toward the observed one, so the channel
        # must be clear of both.
        speed_km_s = {
            branch: np.fmax(mode.velocity_km_s, self._observed_km_s[branch])
            for branch, mode in guided.items()
        }
        fastest = max(speed_km_s, key=lambda branch: speed_km_s[branch])
        deepest_km = max(mode.faded_km for mode in guided.values())
        return Closure(wave, speed_km_s[fastest], self._period_s[fastest], below_km=deepest_km)

    def readings(self) -> Iterator["SurfaceWaves"]:
        """Yield the same data, with each period in turn as the longest at which the crust guides a wave.

        A lid confines short waves and lets long ones through. Where it stops doing so depends on the
        very model that is sought, and the velocity jumps there, so no descent can cross that point.

        Yields
        ------
        SurfaceWaves
            Its choice takes effect when `following` is called.
        """
        short = self._may_be_guided[self._may_be_guided["period_s"] <= _LONGEST_GUIDED_S]
        for wave, candidates in short.groupby("wave"):
            none_guided_s = 0.0
            for period_s in (none_guided_s, *np.unique(candidates["period_s"])):
                yield replace(self, _guided_to_s={**self._guided_to_s, wave: period_s})

    def read_as(self, fitted: "SurfaceWaves", model: EarthModel) -> "SurfaceWaves":
        """Return the same data, with the guided waves chosen as they were for some other rows.

        Parameters
        ----------
        fitted : SurfaceWaves
            Rows that have been fitted, such as the c0, perhaps by one of their `readings`.
        model : EarthModel
            The model that fits them.

        Returns
        -------
        SurfaceWaves
            These very data, if they do not follow their branches.
        """
        if not self.follows:
            return self
        return replace(self, _guided_to_s=fitted._guided_to_s).following(model)

    def only(self, chosen: pd.Series) -> "SurfaceWaves":
        """Return some of the data.

        Parameters
        ----------
        chosen : Series of bool
            For each of the `rows`, whether to keep it.

        Returns
        -------
        SurfaceWaves
            Its branches keep their closures.
        """
        old_positions = pd.unique(self.mode_of_row[chosen])
        closures = {new: self.closures[old] for new, old in enumerate(old_positions) if old in self.closures}
        return replace(self, rows=self.rows[chosen].reset_index(drop=True), closures=closures, _nearby=None)

    def warn_of_labels(self, start: EarthModel, model: EarthModel) -> None:
        """Give a `DataWarning` for each datum whose label names a mode that cannot be what was seen.

        Parameters
        ----------
        start, model : EarthModel
            The start of an inversion, and its result.
        """
        velocity_km_s = self.sensitivity(model).velocity_km_s
        for branch, wave, label, period_s in self.branches.itertuples():
            predicted_km_s = velocity_km_s[branch]
            observed_km_s = self._observed_km_s[branch]
            if branch in self.closures:
                doubt = labels.lost_guide(model, wave, label, period_s, predicted_km_s)
            else:
                doubt = labels.trapped_mode((start, model), wave, label, period_s)
            if doubt is None:
                doubt = labels.nearer_mode(model, wave, label, period_s, predicted_km_s, observed_km_s)
            if doubt is not None:
                warn(f"{wave.title()} {label} at {period_s:g} s {doubt}")

    # What follows is taken out of the tables once, since pandas is slow beside one call of the solver.

    @cached_property
    def _period_s(self) -> Array:
        return self.branches["period_s"].to_numpy(float)

    @cached_property
    def _observed_km_s(self) -> Array:
        """The measured c0 of each of the `branches`; NaN where there is none."""
        mean_km_s = self.velocities.groupby(BRANCH)["observed"].mean()
        return self.branches.join(mean_km_s, on=BRANCH)["observed"].to_numpy(float)

    @cached_property
    def _may_be_guided(self) -> pd.DataFrame:
        """All `branches` but the fundamental Rayleigh wave, which is slower than any trapped mode."""
        is_love = self.branches["wave"] == "love"
        is_overtone = self.branches["mode"] > 0
        return self.branches[is_love | is_overtone]

    @cached_property
    def _is_love_row(self) -> Mask:
        return (self.rows["wave"] == "love").to_numpy()

    @cached_property
    def _mean_rows(self) -> Integers:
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

    @cached_property
    def _solver_calls(self) -> dict[tuple[str, int, Closure | None], Integers]:
        """The positions in `branches` that share a wave, a mode and a closure."""
        calls: dict[tuple[str, int, Closure | None], list[int]] = {}
        for branch, wave, label, _ in self.branches.itertuples():
            call = (wave, int(label), self.closures.get(branch))
            calls.setdefault(call, []).append(branch)
        return {call: np.array(branches) for call, branches in calls.items()}


def predict_in_blocks(waves: SurfaceWaves, plate: Plate, wanted: frozenset[str]) -> tuple[Array, list[Block]]:
    """Do what `SurfaceWaves.predict` does, but keep only the derivatives that each kind of row has."""
    found = waves.sensitivity(plate.model, depths="depth" in wanted)
    predicted = found.velocity_km_s[waves.mode_of_row]  # the rows that are no c0 are overwritten
    blocks = [waves._mean_block(found, wanted)]
    for harmonic in waves._harmonics:
        predicted[harmonic.rows], block = waves._azimuthal_block(harmonic, plate, found, wanted)
        blocks.append(block)
    return predicted, blocks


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


def require_modes(waves: SurfaceWaves, model: EarthModel) -> None:
    """Raise an `InputError` if the model lacks a mode that a datum names."""
    missing = np.isnan(waves.sensitivity(model).velocity_km_s)
    if missing.any():
        wave, mode, period_s = waves.branches[missing].iloc[0]
        raise InputError(
            f"The model has no {wave.title()} mode {mode} at {period_s:g} s. Check that row's mode and period."
        )


def quick_near(waves: SurfaceWaves, model: EarthModel, tolerance: float | None = None) -> SurfaceWaves:
    """Return the same data, with each mode's search started from this model's, and perhaps a new tolerance."""
    if tolerance is not None:
        waves = replace(waves, _tolerance=tolerance)
    return replace(waves, _nearby=Extrapolation.of(waves.sensitivity(model, depths=True)))
