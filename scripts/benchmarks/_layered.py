"""disba at its cheapest for a given error, against the converged answer of its own flat, isotropic physics.

Everything that could be tuned is tuned for each branch, with the answer in hand: where the layers lie, how many
there are, the depth of the half-space, the step of the search for roots, and the algorithm. That tuning is not timed.
"""

import itertools
import time
from typing import NamedTuple

import numpy as np
from disba import DispersionError, PhaseDispersion

# At 150 s the energy of a Rayleigh wave below this depth is far under the errors that are asked for.
DEEPEST_KM = 1500
# The converged answer is searched for in steps well under the spacing of the modes.
FINE_STEP_KM_S = 0.002
# Layers are made by joining thin ones, of which there are this many between two knots.
THIN_PARTS = 16

LAYER_COUNTS = np.unique(np.geomspace(4, 400, 45).astype(int))
BOTTOMS_KM = (25, 40, 70, 120, 200, 300, 450, 670, 1000)
STEPS_KM_S = (0.5, 0.3, 0.2, 0.1, 0.05, 0.02, 0.01, 0.005)
ALGORITHMS = {"rayleigh": ("dunkin", "fast-delta"), "love": ("dunkin",)}  # Love waves have only one
# Each layering is judged with disba's usual step. The step is then widened as far as it keeps the error.
USUAL_STEP_KM_S = 0.005


class Layers(NamedTuple):
    """The water, the solid layers from the top down, and a half-space."""

    thickness_km: np.ndarray
    vp_km_s: np.ndarray
    vs_km_s: np.ndarray
    density_g_cm3: np.ndarray


def thin_layers(model, wave, parts):
    """The model with each interval between its knots cut into equal layers."""
    knots = np.unique(model.depth_km[~model.fluid & (model.depth_km <= DEEPEST_KM)])
    edges = np.unique([0, *np.linspace(knots[:-1], knots[1:], parts + 1).ravel()])
    rock = model.at((edges[1:] + edges[:-1]) / 2)
    vs_km_s = rock.vsh_km_s if wave == "love" else rock.vsv_km_s
    return Layers(np.diff(edges), rock.vph_km_s, vs_km_s, rock.density_g_cm3)


def velocities(layers, branch, step_km_s, algorithm="dunkin"):
    wave, mode, periods_s = branch
    return PhaseDispersion(*layers, algorithm=algorithm, dc=step_km_s)(periods_s, mode, wave).velocity


def converged(model, branch):
    """Richardson's extrapolation, as the error goes as a layer's thickness squared.

    On the NoMelt job it is within 3e-6 of the same from 16 and 32 layers between knots.
    """
    coarse, fine = (velocities(thin_layers(model, branch[0], n), branch, FINE_STEP_KM_S) for n in (4, 8))
    return (4 * fine - coarse) / 3


def merged(thin, starts):
    """Join thin layers into those that start at some of them. Density and slowness keep their means."""
    thickness_km = np.add.reduceat(thin.thickness_km, starts)

    def mean(values):
        return np.add.reduceat(thin.thickness_km * values, starts) / thickness_km

    vs_km_s = np.append(0.0, 1 / mean(1 / np.append(1.0, thin.vs_km_s[1:]))[1:])  # the water has none
    return Layers(thickness_km, 1 / mean(1 / thin.vp_km_s), vs_km_s, mean(thin.density_g_cm3))


def order_of_cuts(thin, power):
    """Return the thin layers at which layers start, the most useful first.

    Each cut is the one that most lowers Σ w (ln V − its mean in the layer)², where w is the thickness over a
    power of the depth, since waves see less and less of a deep layer.
    """
    depth_km = np.cumsum(thin.thickness_km[1:])
    weight = thin.thickness_km[1:] / (depth_km + thin.thickness_km[0]) ** power
    logarithms = np.log([thin.vp_km_s[1:], thin.vs_km_s[1:]])
    weights = np.append(0, np.cumsum(weight))
    sums = np.pad(np.cumsum(weight * logarithms, axis=1), ((0, 0), (1, 0)))

    def best_cut(top, bottom):
        cuts = np.arange(top + 1, bottom)
        if not cuts.size:
            return -1.0, top, top, bottom
        above, below = weights[cuts] - weights[top], weights[bottom] - weights[cuts]
        contrast = (sums[:, cuts] - sums[:, [top]]) / above - (sums[:, [bottom]] - sums[:, cuts]) / below
        gain = (contrast**2).sum(axis=0) * above * below / (above + below)
        return gain.max(), cuts[gain.argmax()], top, bottom

    starts, candidates = [0, 1], [best_cut(0, weight.size)]
    while len(starts) < min(LAYER_COUNTS[-1], weight.size + 1):
        candidates.sort()
        _, cut, top, bottom = candidates.pop()
        starts.append(cut + 1)
        candidates += [best_cut(top, cut), best_cut(cut, bottom)]
    return starts


def layerings(model, wave):
    """Yield families of layerings, each from the fewest layers to the most."""
    whole = thin_layers(model, wave, THIN_PARTS)
    for bottom_km, power in itertools.product(BOTTOMS_KM, (1, 2, 3)):
        thin = Layers(*(values[np.cumsum(whole.thickness_km) <= bottom_km] for values in whole))
        starts = order_of_cuts(thin, power)
        yield [merged(thin, np.sort(starts[:count])) for count in LAYER_COUNTS]


def error_of(truth, *call):
    try:
        found = velocities(*call)
    except (DispersionError, ZeroDivisionError):
        return np.inf
    return np.abs(found / truth - 1).max() if found.size == truth.size else np.inf


def least_seconds(call):
    def once():
        started = time.process_time()
        velocities(*call)
        return time.process_time() - started

    return min(once() for _ in range(3))


def cheapest(model, branch, errors):
    """Return the arguments of `velocities` that keep a relative error in the least time.

    They are by that error, and by whether the step and the algorithm are "tuned" too or left "usual".
    """
    truth = converged(model, branch)
    calls = {(error, search): [] for error in errors for search in ("usual", "tuned")}
    for family in layerings(model, branch[0]):
        # A family whose half-space is too shallow for an error is given up at once.
        finest = error_of(truth, family[-1], branch, USUAL_STEP_KM_S)
        for error in (error for error in errors if finest <= error):
            layers = next(one for one in family if error_of(truth, one, branch, USUAL_STEP_KM_S) <= error)
            calls[error, "usual"].append((layers, branch, USUAL_STEP_KM_S))
            for search in itertools.product(STEPS_KM_S, ALGORITHMS[branch[0]]):
                if error_of(truth, layers, branch, *search) <= error:
                    calls[error, "tuned"].append((layers, branch, *search))
    return {key: min(found, key=least_seconds) for key, found in calls.items()}
