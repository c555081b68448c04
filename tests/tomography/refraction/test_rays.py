"""The ray tracer against closed forms, on a grid of 250 m. Every RMS error must be under 1 ms."""

import numpy as np
import pytest
from scipy.optimize import minimize, minimize_scalar

from seawaves.tomography.refraction.rays import Medium, Surface

AXES = (np.arange(0, 14.1, 0.25), np.arange(-12, 12.1, 0.25), np.arange(-12, 12.1, 0.25))
DEPTH, X, Y = np.meshgrid(*AXES, indexing="ij")
SHOTS = np.column_stack([*np.random.default_rng(0).uniform(-11, 11, (2, 60)), np.zeros(60)])
START = np.array([-9.1, 2.3, 0.0])
RANGE = np.linalg.norm(SHOTS - START, axis=1)


def rock(velocity, bc=0.0, bs=0.0):
    return np.stack(np.broadcast_arrays(velocity + 0 * DEPTH, bc, bs), axis=-1)


def floor(depth_km=0.0):
    return Surface(*AXES[1:], depth_km + 0 * X[0])


def assert_within_a_millisecond(found, expected):
    assert np.sqrt(np.mean((found.time_s - expected) ** 2)) < 1e-3


def gradient_s(range_km):
    return 2 / 0.5 * np.arcsinh(0.5 * range_km / (2 * 3))


def test_a_gradient():
    assert_within_a_millisecond(
        Medium(AXES, [rock(3 + 0.5 * DEPTH)], floor()).trace(START, SHOTS), gradient_s(RANGE)
    )


def test_an_elliptical_medium_with_a_gradient():
    along, across = ((SHOTS - START)[:, :2] @ [[np.cos(0.5), -np.sin(0.5)], [np.sin(0.5), np.cos(0.5)]]).T
    medium = Medium(AXES, [rock(3 + 0.5 * DEPTH, 0.1 * np.cos(1), 0.1 * np.sin(1))], floor())
    assert_within_a_millisecond(
        medium.trace(START, SHOTS), gradient_s(np.sqrt(0.9 * along**2 + 1.1 * across**2))
    )


def test_a_water_layer():
    expected = [
        minimize_scalar(lambda x, r=r: np.hypot(x, 3) / 1.5 + gradient_s(r - x), bounds=(0, r)).fun
        for r in RANGE
    ]
    assert_within_a_millisecond(
        Medium(AXES, [rock(3 + 0.5 * DEPTH)], floor(3)).trace([*START[:2], 3], SHOTS), expected
    )


def test_the_best_point_of_entry_into_a_rough_seafloor():
    seafloor = floor(3 + 0.12 * np.sin(3 * X[0]) * np.cos(2.3 * Y[0]))
    buried, shots = np.array([*START[:2], 9]), SHOTS[:15]

    def least_s(shot):
        def time_s(x, y):
            entry = np.stack([x, y, seafloor(x, y)], axis=-1)
            return np.linalg.norm(entry - shot, axis=-1) / 1.5 + np.linalg.norm(entry - buried, axis=-1) / 5

        x, y = (one.ravel() for one in np.meshgrid(*(shot[:2, None] + np.linspace(-2, 2, 160))))
        best = np.argmin(time_s(x, y))
        return minimize(lambda p: time_s(p[:1], p[1:])[0], [x[best], y[best]], method="Nelder-Mead").fun

    assert_within_a_millisecond(
        Medium(AXES, [rock(5)], seafloor).trace(buried, shots), list(map(least_s, shots))
    )


@pytest.mark.parametrize("phase", ["PmP", "Pn"])
def test_a_moho_that_dips_25_degrees(phase):
    dip = np.radians(25)
    normal = np.array([-np.sin(dip), 0, np.cos(dip)])
    medium = Medium(AXES, [rock(4), rock(8)], floor(), 6.5 + X[0] * np.tan(dip))
    near, far = 6.5 * normal[2] - START @ normal, 6.5 * normal[2] - SHOTS @ normal
    along = np.sqrt(RANGE**2 - (far - near) ** 2)
    expected = np.hypot(along, near + far) / 4
    if phase == "Pn":
        expected = np.where(
            along > (near + far) * np.tan(np.pi / 6),
            along / 8 + (near + far) * np.cos(np.pi / 6) / 4,
            expected,
        )
    assert_within_a_millisecond(medium.trace(START, SHOTS, phase), expected)


def test_a_deeper_moho_delays_a_reflection_by_twice_the_vertical_slowness():
    rays = Medium(AXES, [rock(4), rock(8)], floor(), 6 + 0 * X[0]).trace([-8, 0, 0], [[8, 0, 0]], "PmP")
    points = rays.to_dataframe()
    cos_incidence = 6 / np.hypot(6, 8)
    assert points["by_moho_s_km"].sum() == pytest.approx(2 * cos_incidence / 4, rel=1e-3)
    assert points["time_s"].sum() == pytest.approx(2 * np.hypot(6, 8) / 4, rel=1e-5)


def test_the_legs_of_pn_are_listed_from_the_shot_and_drawn_downward():
    medium = Medium(AXES, [rock(4), rock(8)], floor(2), 3 + 0 * X[0])
    rays = medium.trace([-10, 0, 2], [[10, 0, 0]], "Pn")
    layer = rays.to_dataframe()["layer"]
    assert layer[layer != layer.shift()].tolist() == ["water", "crust", "mantle", "crust", ""]
    assert repr(rays) == "<RayPaths to 1 of 1 shots>"
    assert "time_s" in rays._repr_html_()
    ax = rays.plot()
    assert ax.yaxis_inverted()
    assert ax.lines[0].get_ydata().max() == pytest.approx(5, abs=0.01)
