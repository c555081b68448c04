"""What the physics of a dispersion curve says of one pair's count of cycles.

A wrong count adds the same phase at every frequency. That leaves the group velocity U = r / (dφ/dω) as it is, but
changes the phase velocity c by one part in N, on a path of N wavelengths: most at the longest period. Three
facts then rule counts out.

1. Velocity rises with depth in the Earth, or falls but little. So c does not rise with frequency, which is to
   say that c ≥ U. One cycle too many breaks this.
2. A mode is no faster than the rocks that it travels in. One cycle too few breaks this.
3. Across a gap in the signal, the phase goes on at about the group delay that it had on either side.

Each is given as a *cost*, which is minus the logarithm of a probability. A stretch that is short, and many
wavelengths long, breaks none of them under several counts. It then stays ambiguous.
"""

import numpy as np

from seawaves.arrays import Array, Indices, Mask
from seawaves.dispersion.acceptance import FAR_FIELD_X
from seawaves.dispersion.band import NODE_STEP
from seawaves.dispersion.counting.stretches import DELAY_NODES, SOURCE_PHASE_SIGMA, Phases
from seawaves.dispersion.ridges import GREATEST_SLOPE, Corridor

#: A lid over a low-velocity zone makes c rise toward shorter periods, but slowly (in ln c per ln f) and little
#: (in ln c). Under the oldest seafloor, Rayleigh waves rise by about 2 % between 60 and 25 s.
STEEPEST_RISE = 0.05
LARGEST_RISE = 0.025
#: A rise must be clear of so many standard errors.
_RISE_SIGMAS = 2
#: In radians. Half of what uneven sources do to a phase is shared along a curve, and so does not bend it.
_SOURCE_SIGMA_WITHIN_CURVE = SOURCE_PHASE_SIGMA / np.sqrt(2)
#: Noise or a stray wave makes a dip of no more than so many nodes, which is three widths of the default Gaussian.
_MOST_NODES_IN_A_DIP = 6
#: A rise is looked for over so many nodes. The longest span is a factor of 3.6 in period.
_SPANS = (4, 8, 16, 32)
#: The degrees of freedom ν of the Student's t by which a limit is broken. Its tails are wide enough that one wild
#: phase cannot outweigh all else.
_LIMIT_NU = 8.0
#: Where no limit is broken, ln(c/U) is taken to be exponentially distributed with this mean. It is about 0.1 in
#: the crust, and up to 1 in water and sediment. This is too wide ever to settle a count alone.
_USUAL_LOG_DISPERSION = 0.3
#: Inside a gap, the group delay may differ from the mean of its two ends by this fraction, and by half of the
#: difference between those. A judgement.
_DELAY_SIGMA_IN_GAP = 0.1
#: So many nodes at the edge of a gap are passed over: the width of the default Gaussian.
_EDGE_NODES = 2
#: In radians. On a path under a wavelength the two sides overlap, and a phase may be off by this much.
_NEAR_FIELD_SIGMA = 1.0
#: A count has no meaning on a path shorter than this, in radians.
_LEAST_X = 0.5


def far_field_x(phase: Array) -> Array:
    """Return x = kr from a Bessel phase, near enough to judge a count by."""
    return np.maximum(phase + np.pi / 4, _LEAST_X)


def student_cost(sigmas: Array, nu: float) -> Array:
    """Return −ln p, but for a constant, of a value that lies so many sigmas out in Student's t."""
    return (nu + 1) / 2 * np.log1p(sigmas**2 / nu)


def curve_cost(phases: Phases, counted_phase: Array, limits: Corridor) -> Array:
    """Return the cost of each stretch's curve, if these phases, by pair and node, have the right count."""
    # A flat prior in ln c gives a count the weight 1/x, since d ln c = −dφ/x. And c/U is proportional to 1/x.
    first_x = far_field_x(counted_phase[phases.stretches.pair, phases.stretches.first])
    log_x = np.log(np.maximum(first_x, FAR_FIELD_X))
    return limits_cost(phases, counted_phase, limits) + log_x - log_x / _USUAL_LOG_DISPERSION


def limits_cost(phases: Phases, counted_phase: Array, limits: Corridor) -> Array:
    """Return the part of that cost which is for the worst breach of a limit, on c or on its slope."""
    stretches = phases.stretches
    x = far_field_x(counted_phase)
    log_c = _log_velocity(phases, x)
    is_far = x > FAR_FIELD_X
    sigma = np.where(is_far, phases.wide_sigma / x, np.inf)

    # The limits on c are put as limits on x, which a wrong count may even make negative.
    omega_r = 2 * np.pi * np.outer(phases.band.distance_km, phases.band.node_hz)
    unclipped_x = counted_phase + np.pi / 4
    outside = np.maximum(
        omega_r / limits.fastest_km_s - unclipped_x, unclipped_x - omega_r / limits.slowest_km_s
    )
    broken_by = stretches.greatest(outside / np.where(is_far, phases.wide_sigma, _NEAR_FIELD_SIGMA))
    for span in _SPANS:
        if span < log_c.shape[1]:
            broken_by = np.maximum(broken_by, _slope_out_of_bounds(phases, log_c, sigma, span))
    return student_cost(broken_by.clip(0), _LIMIT_NU)


def order_cost(phases: Phases, log_k: Array, certain_log_k: Array) -> Array:
    """Return the cost to each stretch of being faster than the pair's certain stretches at longer periods.

    And of being slower than those at shorter ones. `certain_log_k` is NaN outside them.
    """
    stretches = phases.stretches
    distance_km = phases.band.distance_km[:, None]
    x = distance_km * np.exp(log_k)
    log_c = _log_velocity(phases, x)
    sigma = phases.wide_sigma / x
    certain_x = distance_km * np.exp(certain_log_k)
    certain_log_c = _log_velocity(phases, certain_x)
    margin = LARGEST_RISE + phases.wide_sigma / certain_x

    # Each is padded by a column, so that a stretch reads the bound that the nodes beyond its own have set.
    ceiling = np.fmin.accumulate(
        np.pad(certain_log_c + margin, ((0, 0), (1, 0)), constant_values=np.nan), axis=1
    )
    floor = np.pad(certain_log_c - margin, ((0, 0), (0, 1)), constant_values=np.nan)
    floor = np.fmax.accumulate(floor[:, ::-1], axis=1)[:, ::-1]
    too_fast = log_c - stretches.at_nodes(ceiling[stretches.pair, stretches.first])
    too_slow = stretches.at_nodes(floor[stretches.pair, stretches.last + 1]) - log_c
    broken_by = stretches.greatest(np.fmax(np.fmax(too_fast, too_slow), 0) / sigma)
    return student_cost(broken_by, _LIMIT_NU)


def gap_cost(phases: Phases, lower: Indices, upper: Indices, added_cycles: Array) -> Array:
    """Return the cost of adding so many more cycles to the phase above each gap than to that below it.

    `lower` and `upper` are the stretches beside the gaps. The phase should gain t Δω, for a group delay t. Both
    are read a little way from the gap, since whatever made it has bent the phase at its edges.
    """
    stretches = phases.stretches
    pair = stretches.pair[lower]
    below = stretches.last[lower] - _EDGE_NODES
    above = stretches.first[upper] + _EDGE_NODES
    lower_delay_s = phases.delay_s(pair, np.maximum(stretches.first[lower], below - DELAY_NODES), below)
    upper_delay_s = phases.delay_s(pair, above, np.minimum(stretches.last[upper], above + DELAY_NODES))
    delay_s = (lower_delay_s + upper_delay_s) / 2
    delay_sigma_s = np.hypot(_DELAY_SIGMA_IN_GAP * delay_s, (upper_delay_s - lower_delay_s) / 2)

    omega_step = 2 * np.pi * (phases.band.node_hz[above] - phases.band.node_hz[below])
    gain = phases.phase[pair, above] - phases.phase[pair, below] + 2 * np.pi * added_cycles
    ends_sigma = np.hypot(phases.wide_sigma[pair, below], phases.wide_sigma[pair, above])
    gain_sigma = np.hypot(ends_sigma, delay_sigma_s * omega_step)
    return student_cost((gain - delay_s * omega_step) / gain_sigma, _LIMIT_NU)


def out_of_line(phases: Phases, log_k: Array, counted: Mask, array_log_k: Array) -> Mask:
    """Mark the counted nodes at which a pair's curve is not one that the Earth gives, since c rises with frequency.

    That is the sign of a strong source off the path, of a faster mode, or of a cycle lost in a hole of the spectrum.
    A rise has two ends. A node is blamed for it if it is out of line with most of the curve on one side, or with more
    of the longer periods than a dip in them would explain. It is
    also blamed for any rise at all that takes it above the array's curve.
    """
    x = phases.band.distance_km[:, None] * np.exp(log_k)
    log_c = np.where(counted, _log_velocity(phases, x), np.nan)
    noise = phases.sigma / x
    sigma = np.hypot(phases.sigma, _SOURCE_SIGMA_WITHIN_CURVE) / x

    # These count, for each node, the nodes at longer periods and at shorter ones that it is out of line with.
    faster_than, slower_than = np.zeros((2, *x.shape))
    has_risen = np.zeros_like(counted)
    for span in range(1, x.shape[1]):
        excess = log_c[:, span:] - log_c[:, :-span] - _allowed_rise(span)
        # Stray waves come early, so they may make the shorter period fast, but hardly the longer one slow.
        is_clear = excess > _RISE_SIGMAS * np.hypot(sigma[:, span:], noise[:, :-span])
        faster_than[:, span:] += is_clear
        slower_than[:, :-span] += is_clear
        has_risen[:, span:] |= excess > _RISE_SIGMAS * (noise[:, span:] + noise[:, :-span])

    n_longer = np.cumsum(counted, axis=1)
    n_shorter = counted.sum(axis=1, keepdims=True) - n_longer
    is_outvoted = (faster_than > np.minimum(n_longer / 2, _MOST_NODES_IN_A_DIP)) | (
        slower_than > n_shorter / 2
    )
    is_above_array = array_log_k - log_k > LARGEST_RISE + _RISE_SIGMAS * noise
    return np.asarray(is_outvoted | (has_risen & is_above_array))


def _log_velocity(phases: Phases, x: Array) -> Array:
    """Return ln c, for c = ωr/x in km/s, by pair and node."""
    band = phases.band
    return np.log(2 * np.pi * np.outer(band.distance_km, band.node_hz) / x)


def _allowed_rise(span: int) -> float:
    """Return how far ln c may rise over so many nodes."""
    return min(STEEPEST_RISE * NODE_STEP * span, LARGEST_RISE)


def _slope_out_of_bounds(phases: Phases, log_c: Array, sigma: Array, span: int) -> Array:
    """Return by how many sigmas each stretch's c, at worst, rises or plunges over `span` nodes."""
    rise = log_c[:, span:] - log_c[:, :-span]
    # d ln c / d ln f = 1 − c/U.
    greatest_fall = (GREATEST_SLOPE - 1) * span * NODE_STEP
    excess = np.maximum(rise - _allowed_rise(span), -rise - greatest_fall)
    sigmas = excess / np.hypot(sigma[:, span:], sigma[:, :-span])
    sigmas = np.where(phases.stretches.reaches(span), sigmas, 0.0)
    return phases.stretches.greatest(np.pad(sigmas, ((0, 0), (0, span))))
