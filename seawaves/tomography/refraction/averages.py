"""The mean velocity and anisotropy that the rays see, in all the rock and in each layer of it.

The mean of a field f over a part of the model is::

    ⟨f⟩ = Σ w f / Σ w

over the part's nodes. w is the derivative weight sum, Σ |∂T/∂ ln Vp| over the rays, which is the time that
they spend near the node. Rock that no ray crosses therefore has no say.
"""

from functools import cached_property

import numpy as np
import pandas as pd
from scipy import stats

from seawaves.arrays import Array
from seawaves.errors import InputError
from seawaves.grids import coverage
from seawaves.inverse import to_polar
from seawaves.tomography.refraction.derivatives import Traced
from seawaves.tomography.refraction.model import RefractionModel
from seawaves.tomography.refraction.rays import CRUST, MANTLE

_TURNS_DEG = (0, 60, 120)
"""Velocities at these angles from the fast direction carry a mean and a 2θ term, and no more."""

_DEPTH_QUANTILES = (0.16, 0.84)
"""The span of depth that Pg samples: the middle 68 % of its weight."""

_TINY = 1e-12


def anisotropy_is_significant(strength: float, sigma: float, confidence: float = 0.95) -> bool:
    """Tell whether a 2θ term differs from zero, so that its fast direction means something.

    The strength a is the length of a vector of two terms, of cos 2θ and of sin 2θ, so noise alone makes it
    positive. If both are truly zero and each has the error σ, then::

        a² / σ²

    follows χ² with two degrees of freedom. At 95 %, a must be 2.45 σ or more.

    Parameters
    ----------
    strength
        The size of the 2θ term, in any unit. Its sign does not matter.
    sigma
        One standard deviation of its cosine part and of its sine part, in the same unit.
    confidence
        The probability that an isotropic Earth is not called anisotropic.

    Returns
    -------
    bool
        False if `sigma` is NaN.

    Examples
    --------
    >>> import seawaves
    >>> seawaves.tomography.anisotropy_is_significant(0.02, sigma=0.01)
    False
    >>> seawaves.tomography.anisotropy_is_significant(0.03, sigma=0.01)
    True
    """
    if not 0 < confidence < 1:
        raise InputError(f"confidence is {confidence:g}, but it is a probability. For 95 %, write 0.95.")
    return bool(strength**2 >= stats.chi2.ppf(confidence, df=2) * sigma**2)


class RayAverages:
    """Means of a model, weighted by one set of rays."""

    def __init__(self, model: RefractionModel, traced: Traced) -> None:
        self._model = model
        self._traced = traced

    def anisotropy(self, vector: Array, draws: Array | None) -> pd.DataFrame:
        """Return the table of `RefractionImage.anisotropy`."""
        means = self._means(vector)
        vp_km_s, bc, bs, *four_theta = means
        if draws is None:
            variances = np.full_like(means, np.nan)
        else:
            variances = np.var([self._means(draw) for draw in draws], axis=0, ddof=1)
        vp_variance, bc_variance, bs_variance, *four_theta_variances = variances
        strength, fast_deg = to_polar(bc, bs, 2)
        sigma = np.sqrt((bc_variance + bs_variance) / 2)
        # An error σ across a vector of length a turns it by σ/a, and the fast axis by half of that. Where
        # a is less than σ the direction is unknown, and the error is left at half a radian.
        sigma_deg = np.degrees(sigma / np.maximum(strength, sigma).clip(_TINY)) / 2
        columns = {
            "vp_km_s": vp_km_s,
            "vp_sigma_km_s": np.sqrt(vp_variance),
            "anisotropy": strength,
            "sigma": sigma,
            "fast_azimuth_deg": (fast_deg + self._model.grid.azimuth_deg) % 180,
            "sigma_deg": sigma_deg,
        }
        if four_theta:
            ec, es = four_theta
            columns["four_theta"], fast_deg = to_polar(ec, es, 4)
            columns["four_theta_sigma"] = np.sqrt(np.mean(four_theta_variances, axis=0))
            columns["four_theta_fast_deg"] = (fast_deg + self._model.grid.azimuth_deg) % 90
        return pd.DataFrame(columns, pd.Index(list(self._weights), name="layer"))

    def velocities(self, vector: Array, draws: Array) -> pd.DataFrame:
        """Return the table of `RefractionImage.velocities`."""
        means = self.anisotropy(vector, draws)
        crust = "all" if self._model.moho_km is None else "crust"
        rows = []
        for phase, part in (("Pg", crust), ("Pn", "mantle")):
            if part not in means.index:
                continue
            mean = means.loc[part]
            # Pn is given no depths. It then stands just below the Moho of a profile, wherever that is.
            top_km, bottom_km = self._depth_span_km(part) if phase == "Pg" else (np.nan, np.nan)
            # Three velocities with the error s give each 2θ coefficient the error s √(2/3).
            sigma_km_s = np.sqrt(3 / 2) * mean["vp_km_s"] * mean["sigma"] / 2
            for turn_deg in _TURNS_DEG:
                azimuth_deg = (mean["fast_azimuth_deg"] + turn_deg) % 180
                variation = mean["anisotropy"] / 2 * np.cos(np.radians(2 * turn_deg))
                velocity_km_s = mean["vp_km_s"] * (1 + variation)
                rows.append((phase, azimuth_deg, velocity_km_s, sigma_km_s, top_km, bottom_km))
        return pd.DataFrame(
            rows, columns=["phase", "azimuth_deg", "velocity_km_s", "sigma_km_s", "top_km", "bottom_km"]
        )

    @cached_property
    def _weights(self) -> dict[str, dict[int, Array]]:
        """By part, the weight of each node of the crust and of the mantle. A part's weights add up to one."""
        unknowns = self._model._unknowns
        dws = {layer: coverage(self._traced.derivatives["ln_vp", layer])["dws"] for layer in unknowns.layers}
        parts = {"all": dws}
        if self._model.moho_km is not None:
            parts["crust"] = {CRUST: dws[CRUST]}
            parts["mantle"] = {MANTLE: dws[MANTLE]}
        span_of_node = unknowns.fabric_layer_of_node.repeat(unknowns.copies)
        if self._model.settings.anisotropy == "layers" and span_of_node.any():
            for span in np.unique(span_of_node):
                in_span = span_of_node == span
                parts[f"layer {span + 1}"] = {layer: np.where(in_span, dws[layer], 0.0) for layer in dws}

        weights = {}
        for name, part in parts.items():
            total = sum(np.sum(weight) for weight in part.values())
            if total:  # A part that no ray enters has no mean.
                weights[name] = {layer: weight / total for layer, weight in part.items()}
        return weights

    def _means(self, vector: Array) -> Array:
        """Return rows of ⟨Vp⟩, ⟨Bc/A⟩, ⟨Bs/A⟩ and any 4θ terms, with a column for each part."""
        terms = {layer: self._model._layer_terms(vector, layer) for layer in self._model._unknowns.layers}
        means = []
        for part in self._weights.values():
            means.append(sum(terms[layer] @ weight for layer, weight in part.items()))
        return np.array(means).T

    def _depth_span_km(self, part: str) -> tuple[float, float]:
        # The nodes are in order of depth, so their running weight is the distribution of depth.
        depth_km, _, _ = self._model.grid.nodes()
        weight = sum(self._weights[part].values())
        top_km, bottom_km = np.interp(_DEPTH_QUANTILES, np.cumsum(weight), depth_km.ravel())
        return float(top_km), float(bottom_km)
