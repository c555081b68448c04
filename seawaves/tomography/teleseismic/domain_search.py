"""The shape, dip and strength of anisotropic domains, with the velocities integrated out."""

from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field, PositiveFloat
from scipy import stats

from seawaves.arrays import Array
from seawaves.errors import InputError
from seawaves.inverse import gauss_newton, independent_prior
from seawaves.inverse.marginal import marginal_rows, positive_fit
from seawaves.inverse.sampling import sample
from seawaves.inverse.target import SamplingSettings, Target
from seawaves.settings import Settings
from seawaves.tasks import Runner, serial
from seawaves.tomography.teleseismic.domains import Domain, axis_weights, ray_moments
from seawaves.tomography.teleseismic.tomogram import Tomogram

_STRENGTH, _LOG_STRENGTH_SIGMA, _DIP_SIGMA_DEG = 0.04, 0.8, 30.0


class DomainSearch(Settings):
    """A trapezoid under a ridge, whose axis lies in the plane of x (Hammond and Toomey 2003, section 5.2)."""

    widths_km: tuple[PositiveFloat, ...] = Field((80, 160, 320), min_length=1)
    """At its bottom."""
    depths_km: tuple[PositiveFloat, ...] = Field((80, 180, 280), min_length=1)
    """Of its bottom."""
    dips_deg: tuple[float, ...] = Field((-60, -30, 0, 30, 60, 90), min_length=1)
    """Positive toward x."""
    top_width_km: PositiveFloat = 40.0
    """At the surface."""
    centre_km: float = 0.0
    """Where along x it lies."""

    def domain(self, width_km: float, depth_km: float, azimuth_deg: float, dip_deg: float = 0.0) -> Domain:
        """Return one of the trapezoids."""
        corners = (
            (-self.top_width_km, 0.0),
            (self.top_width_km, 0.0),
            (width_km, depth_km),
            (-width_km, depth_km),
        )
        section = tuple((self.centre_km + x / 2, depth) for x, depth in corners)
        return Domain(name="searched", section=section, azimuth_deg=azimuth_deg, dip_deg=dip_deg)


def f_limit(freedom: float, probability: float = 0.95) -> float:
    """Return the ratio of two misfits, each of so many degrees of freedom, that chance seldom exceeds."""
    return float(stats.f.ppf(probability, freedom, freedom))


def search_domain(
    tomogram: Tomogram, search: DomainSearch | None = None, runner: Runner = serial
) -> pd.DataFrame:
    """Return each trial's strength and misfit, best first, and whether the F-test allows it.

    The trapezoid takes precedence over the tomogram's own domains, which serve as its flanks. The misfit is
    χ² per datum plus the prior's penalty, so that no trial gains by a rougher model.
    """
    search = search or DomainSearch()
    shapes = list(product(search.widths_km, search.depths_km))
    rows = [
        row
        for found in runner(partial(_try_shape, tomogram, search), shapes, label="Searching domains")
        for row in found
    ]
    table = pd.DataFrame(rows, columns=["width_km", "depth_km", "dip_deg", "strength", "misfit"])
    limit = f_limit(tomogram.problem.event.size - tomogram.problem.event.max() - 1)
    return table.assign(allowed=table["misfit"] <= limit * table["misfit"].min()).sort_values(
        "misfit", ignore_index=True
    )


def _reduced(tomogram: Tomogram, domains: tuple[Domain, ...]) -> tuple[Array, Array]:
    """Return a few rows that stand for all the delays: by the six moments of each free domain, and the data."""
    problem = tomogram.problem
    moments, known_s, free = ray_moments(domains, problem.grid, problem.rays), problem.corrected_s.copy(), []
    for own, domain in zip(moments.swapaxes(0, 1), domains, strict=True):
        if domain.strength is None:
            free.append(own)
        else:
            known_s -= domain.strength * own @ axis_weights(domain.azimuth_deg, domain.dip_deg)
    rows = marginal_rows(tomogram.solution.problem, problem.relative(np.column_stack([*free, known_s])))
    return rows[:, :-1].reshape(len(rows), -1, 6), rows[:, -1]


def _try_shape(
    tomogram: Tomogram, search: DomainSearch, shape: tuple[float, float]
) -> list[tuple[float, ...]]:
    azimuth_deg, flanks = tomogram.problem.grid.azimuth_deg, tomogram.problem.settings.domains
    moments, data = _reduced(tomogram, (search.domain(*shape, azimuth_deg), *flanks))
    others = [
        axis_weights(domain.azimuth_deg, domain.dip_deg) for domain in flanks if domain.strength is None
    ]
    rows: list[tuple[float, ...]] = []
    for dip_deg in search.dips_deg:
        strengths, misfit = positive_fit(
            np.einsum("rdk,dk->rd", moments, [axis_weights(azimuth_deg, dip_deg), *others]), data
        )
        rows.append((*shape, dip_deg, strengths[0], misfit / tomogram.problem.event.size))
    return rows


@dataclass(frozen=True, eq=False)
class _Delays:
    """The reduced delays by each free domain's ln strength, and then by each one's dip."""

    moments: Array
    azimuths_deg: list[float]

    def __call__(self, unknowns: Array) -> tuple[Array, Array]:
        log_strength, dip_deg = unknowns.reshape(2, -1)

        def columns(turn_deg: float) -> Array:
            weights = list(map(axis_weights, self.azimuths_deg, dip_deg + turn_deg))
            return np.einsum("rdk,dk,d->rd", self.moments, weights, np.exp(log_strength))

        # The weights are sinusoids of twice the dip, so this difference is their exact derivative.
        return columns(0).sum(axis=1), np.hstack([columns(0), (columns(45) - columns(-45)) * np.pi / 180])


def sample_domains(
    tomogram: Tomogram, settings: SamplingSettings | None = None, *, seed: int = 0, runner: Runner = serial
) -> xr.DataTree:
    """Sample the strength and dip of each domain whose strength is not given; return ArviZ's groups.

    Strength is log-normal about 4 %, and dip normal about the domain's own, by 30°.
    """
    free = [domain for domain in tomogram.problem.settings.domains if domain.strength is None]
    if not free:
        raise InputError("There is nothing to sample: no domain has a strength to solve for.")
    moments, data = _reduced(tomogram, tomogram.problem.settings.domains)
    forward = _Delays(moments, [domain.azimuth_deg for domain in free])
    mean = [*np.full(len(free), np.log(_STRENGTH)), *(domain.dip_deg for domain in free)]
    prior = independent_prior(np.repeat([_LOG_STRENGTH_SIGMA, _DIP_SIGMA_DEG], len(free)), mean=mean)
    solution = gauss_newton(forward, data, 1.0, prior, tolerance=1e-7, max_iterations=200)
    target = Target(forward, solution, [f"reduced {row}" for row in range(data.size)], ["delays"] * data.size)

    def describe(unknowns: Array) -> xr.Dataset:
        (log_strength, dip_deg), dims = np.split(unknowns, 2, axis=-1), ("chain", "draw", "domain")
        return xr.Dataset(
            {"strength": (dims, np.exp(log_strength)), "dip_deg": (dims, dip_deg)},
            {"domain": [one.name for one in free]},
        )

    return sample(
        target, describe, settings or SamplingSettings(target_accept=0.95), seed=seed, runner=runner
    )
