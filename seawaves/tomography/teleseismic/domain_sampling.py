"""The posterior of the strength and dip of anisotropic domains, with the velocities integrated out.

The delays are linear in the velocities, whose prior is Gaussian. So integrating over them gives the same
function of strength and dip as minimising over them does, and `reduced_problem` is the exact likelihood.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
import xarray as xr

from seawaves.arrays import Array
from seawaves.errors import InputError
from seawaves.inverse import Prior, gauss_newton, independent_prior
from seawaves.inverse.sampling import sample
from seawaves.inverse.target import SamplingSettings, Target
from seawaves.tasks import Runner, serial
from seawaves.tomography.teleseismic.domain_search import reduced_problem
from seawaves.tomography.teleseismic.domains import Domain, dip_terms, unit_delays_s
from seawaves.tomography.teleseismic.tomogram import Tomogram

# The prior is a judgement. Its median lies between the 3.2 and 5.6 % of Hammond and Toomey's (2003) flanks,
# and 95 % of it between 0.8 and 19 %, which is about the anisotropy of pure olivine.
_MEDIAN_STRENGTH = 0.04
_LOG_STRENGTH_SIGMA = 0.8
_DIP_SIGMA_DEG = 30.0

# The sampler starts from the most probable model. The problem is tiny, so that can be found very closely.
_START_TOLERANCE = 1e-7
_START_ITERATIONS = 200
_TARGET_ACCEPT = 0.95
"""Higher than usual, for shorter steps: a weak domain has hardly any dip, so the posterior is a funnel."""


@dataclass(frozen=True, eq=False)
class _DomainDelays:
    """The forward problem. Its unknowns are each free domain's ln strength, and then each one's dip in degrees."""

    by_dip_term: Array
    """The columns of `reduced_problem`."""

    def __call__(self, unknowns: Array) -> tuple[Array, Array]:
        """Return the reduced delays, and their derivatives by the unknowns."""
        log_strength, dip_deg = np.split(unknowns, 2)
        strength = np.exp(log_strength)
        terms = dip_terms(dip_deg)
        one, cos_2, sin_2, cos_4, sin_4 = terms.T
        terms_by_radian = np.column_stack([0 * one, -2 * sin_2, 2 * cos_2, -4 * sin_4, 4 * cos_4])

        delays = strength * unit_delays_s(self.by_dip_term, terms)
        # A delay is proportional to the strength, so it is its own derivative by ln strength.
        by_log_strength = delays
        by_dip_deg = strength * unit_delays_s(self.by_dip_term, terms_by_radian) * np.pi / 180
        return delays.sum(axis=1), np.hstack([by_log_strength, by_dip_deg])


def sample_domains(
    tomogram: Tomogram, settings: SamplingSettings | None = None, *, seed: int = 0, runner: Runner = serial
) -> xr.DataTree:
    """Sample the strength and dip of each domain whose strength is not given.

    The velocities and the station terms are integrated out, so the spread includes their trade-off with
    the anisotropy. The shapes and azimuths of the domains are held. In the prior, the strength is
    log-normal with a median of 4 %, which keeps it positive as Hammond and Toomey's (2003) equation 11
    does. The dip is normal about the domain's own, with a sigma of 30°.

    Parameters
    ----------
    tomogram
        An inversion with at least one such domain. Its prior and its sigmas are used.
    settings
        The sampler, and the numbers of chains and draws.
    seed
        Of the random draws.
    runner
        What runs the chains. By default they run one after another.

    Returns
    -------
    DataTree
        ArviZ's groups. The posterior has strength (a fraction) and dip_deg, by chain, draw and domain.
    """
    domains = tomogram.problem.settings.domains
    free = [domain for domain in domains if domain.strength is None]
    if not free:
        raise InputError("There is nothing to sample: no domain has a strength to solve for.")
    by_dip_term, data = reduced_problem(tomogram, domains)
    forward = _DomainDelays(by_dip_term)
    sigma = 1.0  # the reduced data are already divided by their errors
    most_probable = gauss_newton(
        forward, data, sigma, _prior(free), tolerance=_START_TOLERANCE, max_iterations=_START_ITERATIONS
    )

    labels = [f"reduced {row}" for row in range(data.size)]
    groups = ["delays"] * data.size
    target = Target(forward, most_probable, labels, groups)
    describe = partial(_labelled_draws, [domain.name for domain in free])
    settings = settings or SamplingSettings(target_accept=_TARGET_ACCEPT)
    return sample(target, describe, settings, seed=seed, runner=runner)


def _prior(free: list[Domain]) -> Prior:
    """Return the prior of each domain's ln strength, and then of each one's dip."""
    log_strengths = np.full(len(free), np.log(_MEDIAN_STRENGTH))
    dips_deg = [domain.dip_deg for domain in free]
    sigmas = np.repeat([_LOG_STRENGTH_SIGMA, _DIP_SIGMA_DEG], len(free))
    return independent_prior(sigmas, mean=[*log_strengths, *dips_deg])


def _labelled_draws(names: list[str], unknowns: Array) -> xr.Dataset:
    """Return draws shaped (chain, draw, unknown) as the strength and dip of each domain."""
    log_strength, dip_deg = np.split(unknowns, 2, axis=-1)
    dimensions = ("chain", "draw", "domain")
    variables = {"strength": (dimensions, np.exp(log_strength)), "dip_deg": (dimensions, dip_deg)}
    return xr.Dataset(variables, {"domain": names})
