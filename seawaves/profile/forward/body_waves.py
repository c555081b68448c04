"""Refraction velocities and SKS splitting as data of a depth inversion."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mineos_wrap import EarthModel
from mineos_wrap.material import reciprocal
from seawaves.arrays import Array
from seawaves.errors import InputError
from seawaves.profile.data.observations import polar_components
from seawaves.profile.model.depths import interpolation_matrix
from seawaves.profile.model.interfaces import Interfaces
from seawaves.profile.model.plate import Derivatives, Plate

_MANTLE_SEEN_KM = 5.0
_REFRACTION_PERIOD_S = 0.15


def _mean_weights(model: EarthModel, top_km: float, bottom_km: float) -> Array:
    """Return the weights on the knots that average a span of depth below the seafloor."""
    depth = np.linspace(top_km, bottom_km, 41)[1::2]
    return interpolation_matrix((model.depth_km - model.seafloor_km)[::-1], depth).mean(axis=0)[::-1]


@dataclass(frozen=True, eq=False)
class BodyVelocities:
    """Horizontal Pn, Pg and Sn (as SV) by azimuth, from `read_body_velocities`, as a `DataSet`.

    Without depths, Pn and Sn average the top 5 km of the mantle, and Pg the crust. A span of depth moves
    with the layers as their thicknesses are solved for, so that Pn stays in the mantle.
    """

    table: pd.DataFrame

    @cached_property
    def rows(self) -> pd.DataFrame:
        table = self.table.reset_index(drop=True)
        label = table["phase"] + table["azimuth_deg"].map(" toward {:.0f}°".format)
        columns = {
            "group": table["phase"],
            "label": label,
            "measurement": table.index,
            "observed": table["velocity_km_s"],
        }
        return pd.DataFrame(columns | {"sigma": table["sigma_km_s"]})

    @cached_property
    def _spans(self) -> dict[tuple[str, float, float], NDArray[np.intp]]:
        return dict(
            self.table.reindex(columns=["phase", "top_km", "bottom_km"])
            .fillna(-1)
            .groupby(["phase", "top_km", "bottom_km"])
            .indices
        )

    def predict(self, plate: Plate, wanted: frozenset[str]) -> tuple[Array, Derivatives]:
        """Return the velocities and their derivatives (Russell et al. 2019, equations A20 and A21)."""
        model, fabric, unmoved = plate.model, plate.fabric, plate.unmoved or plate.model
        where = Interfaces.of(unmoved)
        predicted = np.zeros(len(self.table))
        derivatives = {
            name: np.zeros((predicted.size, model.radius_km.size)) for name in wanted - {"coupling"}
        }
        for (phase, top_km, bottom_km), rows in self._spans.items():
            usual = (
                (where.basement_km, where.moho_km)
                if phase == "Pg"
                else (where.moho_km, where.moho_km + _MANTLE_SEEN_KM)
            )
            weight = _mean_weights(unmoved, *(usual if top_km < 0 else (top_km, bottom_km)))
            theta, knots = (
                np.radians(self.table["azimuth_deg"].to_numpy()[rows, None]),
                np.flatnonzero(weight),
            )
            modulus, letter, shear = (
                ("L", "g", 1.0) if phase == "Sn" else ("A", "b", 4 / 3 * (model.L / model.A)[knots])
            )
            own = getattr(model, modulus)[knots]
            factors = {f"{letter}c": own * np.cos(2 * theta), f"{letter}s": own * np.sin(2 * theta)}
            parts = {modulus: own + sum(factor * fabric[name][knots] for name, factor in factors.items())}
            if phase != "Sn":
                factors |= {
                    "ec": model.N[knots] * np.cos(4 * theta),
                    "es": model.N[knots] * np.sin(4 * theta),
                }
                parts["N"] = sum(factors[name] * fabric[name][knots] for name in ("ec", "es"))
            total = sum(parts.values())
            speed = weight[knots] * np.sqrt(total / model.density_g_cm3[knots])
            if model.reference_period_s > 0:
                speed *= 1 + np.log(
                    model.reference_period_s / _REFRACTION_PERIOD_S
                ) / np.pi * shear * reciprocal(model.q_mu[knots])
            predicted[rows] = speed.sum(axis=1)
            for name in derivatives.keys() & (factors | parts).keys():
                derivatives[name][np.ix_(rows, knots)] = speed * (factors | parts)[name] / (2 * total)
        return predicted, derivatives


@dataclass(frozen=True, eq=False)
class Splitting:
    """SKS split times and fast directions, from `read_splitting`, as a `DataSet`.

    δt (cos 2φ, sin 2φ) is the depth integral of (Gc, Gs) / (L Vsv) (Montagner et al. 2000).
    """

    table: pd.DataFrame

    @cached_property
    def rows(self) -> pd.DataFrame:
        values = self.table.reindex(columns=["split_time_s", "sigma_s", "fast_deg", "fast_sigma_deg"])
        if values.isna().any(axis=None):
            raise InputError(
                f"{self.table.attrs.get('path', 'Splitting')}: a depth inversion needs "
                f"{', '.join(values)} in every row."
            )
        records = [
            ("SKS", f"SKS {number + 1}{part}", number, *row)
            for number, one in enumerate(values.to_numpy())
            for part, *row in polar_components(2, *one)
        ]
        return pd.DataFrame(
            records, columns=["group", "label", "measurement", "observed", "sigma", "cosine", "sine"]
        )

    def predict(self, plate: Plate, wanted: frozenset[str]) -> tuple[Array, Derivatives]:
        """Return each measurement's two components, and their derivatives."""
        model, thickness = plate.model, np.diff(plate.model.radius_km)
        time_s = (np.append(thickness, 0) + np.append(0, thickness)) / 2 * reciprocal(model.vsv_km_s)
        slopes = {f"g{name[0]}": np.outer(self.rows[name], time_s) for name in ("cosine", "sine")}
        by_knot = slopes["gc"] * plate.fabric["gc"] + slopes["gs"] * plate.fabric["gs"]
        # A knot that sinks thickens the interval above it, and thins the one below.
        per_km = np.divide(by_knot, time_s * model.vsv_km_s, out=np.zeros_like(by_knot), where=time_s > 0)
        in_interval = (per_km[:, 1:] + per_km[:, :-1]) / 2
        by_depth = np.diff(in_interval, axis=1, prepend=0, append=0)
        return by_knot.sum(axis=1), slopes | {"L": -by_knot / 2, "depth": by_depth}
