"""The coordinates that straighten a curved valley, on a parabola whose floor and posterior are known."""

import numpy as np
import pytest

from seawaves.inverse import Prior, gauss_newton
from seawaves.inverse.learning import learn
from seawaves.inverse.target import Target
from seawaves.inverse.walkers import Walkers
from seawaves.tasks import serial

STIFFNESS, BEND = 100.0, 30.0


def parabola(model):
    """One datum. Its valley is 100 y₂ + 30 y₁² / 2 = 0, which bends by fifteen of its widths in one sigma."""
    return np.array([STIFFNESS * model[1] + BEND * model[0] ** 2 / 2]), np.array(
        [[BEND * model[0], STIFFNESS]]
    )


@pytest.fixture(scope="module")
def lesson():
    solution = gauss_newton(parabola, np.zeros(1), np.ones(1), Prior(np.zeros(2), np.eye(2)))
    return learn(Target(parabola, solution, ["c"], ["c"], curved=True), 0, serial)


def test_the_floor_is_the_parabola_and_the_width_is_that_of_the_datum(lesson):
    valley = lesson.valley
    along = np.linspace(-2, 2, 9)[:, None]
    ground = valley.surrogate.ground(np.zeros((9, 0)))
    floor = valley.floor(ground, along)
    assert np.ptp(floor.y[:, 0]) > 3
    assert [parabola(y)[0][0] for y in floor.y] == pytest.approx([0] * 9, abs=0.1)
    assert np.exp(floor.log_width) == pytest.approx(1 / STIFFNESS, rel=0.05)

    across = np.linspace(3, -3, 9)[:, None]
    y = floor.beside(across, valley.stiff)
    assert valley.along(ground, y) == pytest.approx(along, abs=1e-9)
    assert valley.across(floor, y) == pytest.approx(across, abs=1e-9)


def test_walkers_cross_the_whole_valley_in_one_move_and_follow_its_density(lesson):
    walkers = Walkers(lesson.valley, lesson.walkers, lesson.step, np.random.default_rng(1))
    places = []
    for _ in range(60):
        walkers.move(1)
        places.append(walkers.x)
    first = np.array(places)[..., 0]
    assert abs(np.corrcoef(first[1:].ravel(), first[:-1].ravel())[0, 1]) < 0.4

    grid = np.linspace(-6, 6, 2001)  # y₂ integrates out in closed form.
    density = np.exp(-(grid**2) / 2 - (BEND * grid**2 / 2) ** 2 / (2 * (1 + STIFFNESS**2)))
    assert first.var() == pytest.approx(np.average(grid**2, weights=density), rel=0.05)
