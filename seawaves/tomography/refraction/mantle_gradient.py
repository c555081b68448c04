"""The velocity of the mantle from the times of Pn, and its gradient from the amplitude of Pn over that of PmP."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats
from scipy.interpolate import PchipInterpolator

from seawaves.arrays import Array, Mask
from seawaves.errors import warn
from seawaves.inverse import bootstrap
from seawaves.tomography.refraction import record_windows as windows
from seawaves.tomography.refraction.layered import Layered
from seawaves.tomography.refraction.trial_mantles import TrialMantles

LARGEST_LAG_S = 0.6
"""How far from the model's time a phase is sought. It allows for the source's delay, and for a km or two of crust."""

_LAGS_PER_WINDOW = 16

_MANTLE_KM_S = np.arange(7.4, 8.905, 0.01)
"""The velocities that are tried: from partly serpentinised peridotite to its fastest fabrics."""

_VELOCITY_ERROR_KM_S = 0.02
"""What remains without noise, since the envelope of Pn changes its shape with range."""

_DRAWS = 200

_LEAST_CONTRAST = 1.03
"""A trial mantle is at least so many times as fast as the crust."""

_PMP_TILTS = np.linspace(-0.03, 0.03, 25)
"""The shares by which the slowness of PmP may differ from the model's."""

_POOR_TILT = 0.015
"""A lower crust that is wrong by this share, 0.1 km/s, moves the gradient by about the width of its limits."""

_CRUST_KM_S = 6.8
"""About the apparent velocity of PmP. It turns those shares into slownesses."""

_LEAST_RATIOS = 5
"""With fewer traces, the scatter of their ratios, and so the limits, would mean little."""

_MODEL_ERROR = 0.1
"""One sigma of ln(Pn / PmP) that all traces share, and no number of them averages away. It is about the largest
mean difference between the synthetics and whole P-SV seismograms of the same model.
"""

_CONFIDENCE = 0.95

_FINE_GRADIENTS = 241
"""The ratios are interpolated to so many gradients, from the least trial to the greatest."""

_SEEN_POWER = 2.0
"""A phase is seen if its window has, in the median trace, so many times the power of the noise. The search over
lines finds about 1.3 times in noise alone.
"""

_POOR_SCATTER = 0.5
"""Above this RMS of ln(observed / predicted), a factor of 1.6, no 1-D model explains the ratios. A judgement."""

_UNLIKE_LAGS_S = 0.1
"""Pn and PmP should be delayed alike. A km of crust too much or too little parts them by about 0.1 s."""

_THICKEST_MOHO_KM = 2.0
"""A change of velocity that is spread over more than this, two wavelengths, is hardly a reflector."""


class MantleFit(NamedTuple):
    """The best mantle, with the misfit of each gradient and the measurements on each trace."""

    model: Layered
    vp_km_s: float
    sigma_km_s: float
    gradient_per_s: float
    low_per_s: float
    high_per_s: float
    gradients: pd.DataFrame
    traces: pd.DataFrame


def lags_s(window_s: float) -> Array:
    """Return the delays that are tried, at steps far shorter than a pulse."""
    return np.linspace(
        -LARGEST_LAG_S, LARGEST_LAG_S, 2 * int(_LAGS_PER_WINDOW * LARGEST_LAG_S / window_s) + 1
    )


def fit_mantle(
    observed: xr.DataArray,
    mantles: TrialMantles,
    synthesis: Callable[[Layered], xr.DataArray],
    trials_per_s: Array,
    window_s: float,
) -> MantleFit | None:
    """Fit the mantle to filtered records, or warn why it cannot be done and return None."""
    moveout_s = mantles.range_km / observed.attrs["reduction_km_s"]
    is_far = mantles.pn_s(_MANTLE_KM_S[-1], trials_per_s[:1])[0] < mantles.pg_s - window_s
    if is_far.sum() < _LEAST_RATIOS:
        return _no_fit("the records end before Pn is clear of the waves in the crust")
    # A gradient in the lower crust ends PmP. Beyond that, Pn is set against PmP in the outer half of its ranges.
    has_pmp = mantles.range_km <= mantles.last_pmp_km
    lends_pmp = has_pmp & (mantles.range_km > mantles.last_pmp_km / 2) & ~has_pmp.all()
    if lends_pmp.sum() < _LEAST_RATIOS and np.sum(is_far & has_pmp) < _LEAST_RATIOS:
        return _no_fit(f"the model's PmP ends at {mantles.last_pmp_km:.0f} km, and too few traces are nearer")
    model_pmp_s = mantles.pmp_s - moveout_s

    def follow_pmp(section: xr.DataArray) -> tuple[Array, float]:
        return _follow_pmp(windows.envelopes(section), model_pmp_s, lends_pmp | (is_far & has_pmp), window_s)

    def of_pmp(power: Array) -> Array:
        lent = power[lends_pmp & np.isfinite(power)]
        return np.where(has_pmp, power, np.median(lent) if lent.size else np.nan)

    pmp_s, pmp_tilt = follow_pmp(observed)
    pmp_lag_s = pmp_s - model_pmp_s
    clear_until_s = mantles.pg_s - moveout_s + pmp_lag_s - window_s
    line = _follow_pn(windows.envelopes(observed), mantles, trials_per_s, clear_until_s, window_s)
    pn_s, pn_lag_s, vp_km_s, sigma_km_s = line

    pn = windows.power_about(observed, pn_s, window_s)
    pmp = of_pmp(windows.power_about(observed, pmp_s, window_s))
    noise = windows.power_before(observed, pn_s - window_s, window_s)
    faults = {
        "Pn is not clear of the crust's waves": ~is_far | (pn_s > clear_until_s),
        "samples are missing": np.isnan(pn + pmp + noise) | (pn == 0),
        "Pn's multiple meets PmP": has_pmp & _meets_multiple(mantles.model, pmp_s - pn_s, window_s),
        "PmP is weak": pmp < _SEEN_POWER * of_pmp(noise),
    }
    reason = np.select(list(faults.values()), list(faults), "")
    used = reason == ""
    if used.sum() < _LEAST_RATIOS:
        commonest = pd.Series(reason[~used]).mode()[0]
        return _no_fit(f"only {used.sum()} traces give a ratio of Pn to PmP, and in most others {commonest}")
    if np.median(pn[used] - _SEEN_POWER * noise[used]) < 0:
        return _no_fit("Pn does not stand above the noise")

    trial_ratios = []
    for gradient, trial_km_s in zip(trials_per_s, vp_km_s, strict=True):
        synthetic = synthesis(mantles.with_mantle(trial_km_s, gradient))
        own_pn_s = mantles.pn_s(trial_km_s, np.array([gradient]))[0] - moveout_s
        own_pmp_s, _ = follow_pmp(synthetic)
        own_pmp = of_pmp(windows.power_about(synthetic, own_pmp_s, window_s))
        trial_ratios.append(windows.power_about(synthetic, own_pn_s, window_s) / own_pmp)
    fine_per_s = np.linspace(trials_per_s[0], trials_per_s[-1], _FINE_GRADIENTS)
    power_ratio = np.exp(PchipInterpolator(trials_per_s, np.log(np.array(trial_ratios)[:, used]))(fine_per_s))
    # The noise is added to the prediction. To take it from a weak Pn would leave a power that may be negative.
    predicted = power_ratio * (pmp - of_pmp(noise))[used] + noise[used]
    chi2, scatter = _chi2(np.log(pn[used] / predicted) / 2)
    best = int(chi2.argmin())
    allowed = chi2 <= chi2[best] + stats.t.ppf((1 + _CONFIDENCE) / 2, used.sum() - 1) ** 2
    low_per_s = -np.inf if allowed[0] else fine_per_s[allowed].min()
    high_per_s = np.inf if allowed[-1] else fine_per_s[allowed].max()
    best_km_s = float(np.interp(fine_per_s[best], trials_per_s, vp_km_s))

    if allowed[0] or allowed[-1]:
        warn(
            f"The ratios of Pn to PmP allow the mantle a gradient beyond those tried, {trials_per_s[0]:g} to "
            f"{trials_per_s[-1]:g} /s, so {fine_per_s[best]:.3f} /s is bounded on one side at most."
        )
    if not has_pmp[used].all():
        warn(
            f"The model's PmP ends at {mantles.last_pmp_km:.0f} km, so Pn beyond is set against the PmP of nearer "
            "traces. The gradient is then right only if the shots were of one size, and no trace was scaled."
        )
    parted_s = pn_lag_s - np.mean(pmp_lag_s[lends_pmp | (used & has_pmp)])
    # The lag of Pn is that of its line drawn back toward the shot, so an error of its slope moves it.
    if abs(parted_s) < 2 * sigma_km_s * mantles.range_km[used].mean() / best_km_s**2:
        parted_s = 0.0
    _warn_of_doubts(mantles, scatter, parted_s, pmp_tilt, best_km_s)
    measured = {
        "pn_s": pn_s[used],
        "pmp_s": np.where(has_pmp, pmp_s, np.nan)[used],
        "pmp": np.sqrt(pmp[used]),
    }
    ratios = {"ratio": np.sqrt(pn[used] / pmp[used]), "predicted_ratio": np.sqrt(predicted[best] / pmp[used])}
    traces = pd.DataFrame(measured | ratios, np.flatnonzero(used)).reindex(range(used.size))
    return MantleFit(
        mantles.with_mantle(best_km_s, fine_per_s[best]),
        best_km_s,
        sigma_km_s,
        fine_per_s[best],
        low_per_s,
        high_per_s,
        gradients=pd.DataFrame({"gradient_per_s": fine_per_s, "chi2": chi2}),
        traces=traces.assign(reason=reason),
    )


def _no_fit(cause: str) -> MantleFit | None:
    warn(f"The records give no gradient in the mantle: {cause}. Only the first arrivals are compared.")
    return None


def _follow_pmp(
    envelopes: xr.DataArray, model_s: Array, chosen: Mask, window_s: float
) -> tuple[Array, float]:
    """Return the model's times of PmP, delayed and tilted to where some traces' envelopes peak, and the tilt."""
    range_km = envelopes["range_km"].to_numpy()
    tilts_s = np.outer(_PMP_TILTS, range_km - range_km[chosen].mean()) / _CRUST_KM_S
    curves_s = model_s + tilts_s[:, None] + lags_s(window_s)[:, None]
    stacks = windows.along(envelopes, curves_s)[..., chosen].sum(axis=-1)
    tilt, lag = np.unravel_index(stacks.argmax(), stacks.shape)
    return curves_s[tilt, lag], float(_PMP_TILTS[tilt])


class _Line(NamedTuple):
    """The Pn along which the envelopes stack best."""

    time_s: Array
    lag_s: float
    vp_km_s: Array
    """The best velocity with each trial gradient."""
    sigma_km_s: float


def _follow_pn(
    envelopes: xr.DataArray, mantles: TrialMantles, trials_per_s: Array, clear_until_s: Array, window_s: float
) -> _Line:
    """Stack the envelopes along the Pn of every trial mantle, at every lag, ahead of the waves in the crust."""
    moveout_s = mantles.range_km / envelopes.attrs["reduction_km_s"]
    trials_km_s = _MANTLE_KM_S[_LEAST_CONTRAST * mantles.fastest_crust_km_s < _MANTLE_KM_S]
    lags = lags_s(window_s)
    model_s = np.array([mantles.pn_s(km_s, trials_per_s) - moveout_s for km_s in trials_km_s])
    time_s = envelopes["reduced_time_s"].to_numpy()

    def stack(section: xr.DataArray) -> tuple[Array, tuple[np.intp, ...]]:
        """Return the stacks by velocity, gradient and lag, and the place of the greatest."""
        stacks = np.stack([windows.along(section, model_s + lag_s).sum(axis=-1) for lag_s in lags], axis=-1)
        return stacks, np.unravel_index(stacks.argmax(), stacks.shape)

    # Less its usual level, noise adds nothing, so a line gains nothing by crossing more traces.
    ahead = envelopes.where(time_s < clear_until_s[:, None])
    usual = ahead.sum("reduced_time_s") / ahead.count("reduced_time_s").clip(1)
    _, (velocity, gradient, lag) = stack((ahead - usual).fillna(0))
    rough_s = model_s[velocity, gradient] + lags[lag]
    # A pulse that is cut by the crust's waves pulls the line early. So stack again, with whole pulses alone.
    is_pulse = (np.abs(time_s - rough_s[:, None]) < window_s / 2) & (rough_s <= clear_until_s)[:, None]
    pulses = envelopes.where(is_pulse, 0)
    stacks, (velocity, gradient, lag) = stack(pulses)

    by_trace = windows.along(pulses, model_s[:, gradient, None] + lags[:, None])
    resampled_km_s = bootstrap(
        lambda sample: trials_km_s[(by_trace @ sample.counts).max(axis=1).argmax()],
        moveout_s.size,
        draws=_DRAWS,
    )
    return _Line(
        model_s[velocity, gradient] + lags[lag],
        lags[lag],
        trials_km_s[stacks.max(axis=2).argmax(axis=0)],
        float(np.hypot(resampled_km_s.std(), _VELOCITY_ERROR_KM_S)),
    )


def _meets_multiple(model: Layered, pmp_after_pn_s: Array, window_s: float) -> Mask:
    """Flag the traces on which Pn, after one more nearly vertical round trip in the water, arrives with PmP."""
    strata = model._strata
    water_km = strata.depth_km[np.argmax(strata.vs_km_s > 0)] - strata.depth_km[0]
    return np.abs(2 * water_km / strata.vp_km_s[0] - pmp_after_pn_s) < window_s


def _chi2(residuals: Array) -> tuple[Array, float]:
    """Return χ² for each row of residuals, and the RMS of the best row.

    The n residuals each have an error σ of their own, taken from the least scatter, and share the error s::

        χ² = Σ (r − r̄)² / σ² + r̄² / (σ²/n + s²)

    Neighbouring traces err alike. So n is cut by (1 − c)/(1 + c), where c is the correlation of neighbours.
    """
    count = residuals.shape[1]
    squares = np.sum(residuals**2, axis=1)
    best = residuals[squares.argmin()]
    variance = squares.min() / (count - 1)
    correlation = max(best[1:] @ best[:-1] / squares.min(), 0)
    independent = max(count * (1 - correlation) / (1 + correlation), 1)
    # The shape with range is no surer than the level, so s counts in σ too.
    of_shape = independent * residuals.var(axis=1) / (variance + _MODEL_ERROR**2)
    of_level = residuals.mean(axis=1) ** 2 / (variance / independent + _MODEL_ERROR**2)
    return of_shape + of_level, float(np.sqrt(variance))


def _warn_of_doubts(
    mantles: TrialMantles, scatter: float, parted_s: float, pmp_tilt: float, vp_km_s: float
) -> None:
    top_km, bottom_km = mantles.moho_km
    doubts = {
        f"the ratios of Pn to PmP scatter about it by a factor of {np.exp(scatter):.1f}": scatter
        > _POOR_SCATTER,
        f"Pn is {parted_s:+.2f} s from where PmP puts it, so check the depth of the Moho": (
            abs(parted_s) > _UNLIKE_LAGS_S
        ),
        f"the slowness of PmP is {pmp_tilt:+.1%} from the model's, so check the lower crust": (
            abs(pmp_tilt) > _POOR_TILT
        ),
        f"its velocity, {vp_km_s:.2f} km/s, is at the end of those tried": (
            not _MANTLE_KM_S[1] < vp_km_s < _MANTLE_KM_S[-2]
        ),
        f"the model's Moho is {bottom_km - top_km:g} km thick": bottom_km - top_km > _THICKEST_MOHO_KM,
        "the model has no q_p, and loss weakens Pn and PmP unequally": not mantles.model._strata.inverse_q.any(),
    }
    found = [doubt for doubt, holds in doubts.items() if holds]
    if found:
        warn(f"The mantle that fits the records may be further off than its limits say: {'; '.join(found)}.")
