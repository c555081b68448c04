"""A curved posterior of three unknowns, with a cliff, and its moments by quadrature."""

from functools import partial

import numpy as np

from seawaves.inverse import Prior, gauss_newton
from seawaves.inverse.likelihood import NOISE_SCALE_SIGMA, STUDENT_FREEDOM
from seawaves.inverse.target import Target

OBSERVED, SIGMA = np.array([0.8, 0.3]), np.array([0.05, 0.6])
CLIFF = 0.9
# With the second bend, the sheet folds back within the posterior's tail, where the sampler cannot follow.
BEND, FOLDING_BEND = 0.2, 0.8


def predictions(rough, a, b, bend=BEND):
    """The first datum ties `a` to a curved sheet, whose thickness varies with `b`."""
    return np.array([a * np.exp(0.4 * b) + bend * b**2 + np.sin(2 * rough), b + 0.5 * rough])


def forward(model, bend):
    rough, a, b = model
    if rough > CLIFF:
        return np.full(2, np.nan), np.full((2, 3), np.nan)
    jacobian = [
        [2 * np.cos(2 * rough), np.exp(0.4 * b), 0.4 * a * np.exp(0.4 * b) + 2 * bend * b],
        [0.5, 0, 1],
    ]
    return predictions(*model, bend), np.array(jacobian)


def target_of(bend):
    bent = partial(forward, bend=bend)
    solution = gauss_newton(bent, OBSERVED, SIGMA, Prior(np.zeros(3), np.eye(3)))
    return Target(bent, solution, ["one", "two"], ["one", "two"], curved=True, rough=[0])


def by_quadrature(settings, bend=BEND):
    axes = np.linspace(-4, CLIFF, 121)[1::2], np.linspace(-5, 5, 900), np.linspace(-3.5, 3.5, 60)
    grid = np.array(np.meshgrid(*axes, indexing="ij")).reshape(3, -1)
    density = np.exp(-np.sum(grid**2, axis=0) / 2)
    log_scales = NOISE_SCALE_SIGMA * np.linspace(-3, 3, 13) if settings.noise_scale else np.zeros(1)
    for residual in (predictions(*grid, bend) - OBSERVED[:, None]) / SIGMA[:, None]:
        likelihood = 0.0
        for log_scale in log_scales:
            squared = (residual / np.exp(log_scale)) ** 2
            shape = (
                np.exp(-squared / 2)
                if settings.likelihood == "normal"
                else (1 + squared / STUDENT_FREEDOM) ** (-(STUDENT_FREEDOM + 1) / 2)
            )
            likelihood += shape * np.exp(-log_scale - (log_scale / NOISE_SCALE_SIGMA) ** 2 / 2)
        density *= likelihood
    mean = np.average(grid, axis=1, weights=density)
    return mean, np.sqrt(np.average((grid.T - mean) ** 2, axis=0, weights=density))
