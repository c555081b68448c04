"""Random Earth models that are hard for a mode solver, and the properties that every answer must have."""

from pathlib import Path

import numpy as np

from mineos_wrap import model_from_depths, reference_model, solve

DATA = Path(__file__).parents[2] / "data"
PREM = reference_model("prem")


def random_earth(rng):
    """Up to 11 km of water, sediments down to 50 m/s, a low-velocity channel and strong anisotropy."""
    mud = np.exp(rng.uniform(np.log(0.05), np.log(1.5)))
    sediments = rng.uniform(0.02, min(4 * mud, 5))
    moho = sediments + rng.uniform(4, 45)
    lid = moho + rng.uniform(5, 90)
    depth = np.array([0, sediments, sediments, moho, moho, lid, lid + 20, 210])
    vs = np.array(
        [
            mud,
            mud * rng.uniform(1, 2),
            rng.uniform(2.4, 3.4),
            rng.uniform(3.2, 4),
            4.6,
            4.7,
            rng.uniform(3.6, 4.5),
            4.5,
        ]
    )
    vp = np.maximum(vs * rng.uniform(1.72, 1.9), 1.6 + vs)
    return model_from_depths(
        depth,
        vp,
        vs,
        [1.6, 2.0, 2.6, 3.0, 3.3, 3.3, 3.3, 3.4],
        water_depth_km=rng.choice([0, rng.uniform(0.01, 11)], p=[0.2, 0.8]),
        xi=rng.uniform(0.8, 1.25, 8),
        phi=np.r_[1, 1, rng.uniform(0.88, 1.1, 6)],
        eta=np.r_[1, 1, rng.uniform(0.8, 1.1, 6)],
        q_mu=rng.uniform(60, 600, 8),
        q_kappa=5e4,
        below=PREM,
        reference_period_s=rng.choice([-1, 20.0]),
    )


def errors_of(seed):
    """Solve three overtones of one random Earth; return how far each property is from holding."""
    rng = np.random.default_rng(seed)
    model, wave = random_earth(rng), rng.choice(["rayleigh", "love"])
    period_s = rng.uniform(3, 5) if seed % 3 == 0 else np.exp(rng.uniform(0, np.log(300)))
    step, mode = 2e-6, int(rng.integers(3))
    velocities = np.array([solve(model, wave, n, [period_s]).phase_velocity_km_s[0] for n in range(3)])
    found = solve(
        model, wave, mode, period_s * np.array([1, 1 + step, 1 - step]), kernels=True, tolerance=1e-10
    )
    c = found.phase_velocity_km_s
    omega = 2 * np.pi / found.periods_s
    group = (omega[1] - omega[2]) / (omega[1] / c[1] - omega[2] / c[2])
    name = rng.choice(["vsv", "vsh", "vpv", "vph", "eta", "density_at_fixed_velocities"])
    column = {"eta": "eta", "density_at_fixed_velocities": "density_g_cm3"}.get(name, f"{name}_km_s")
    shape = rng.uniform(0, 1, model.radius_km.size) * (model.depth_km < 400)
    moved = [model.replace(**{column: getattr(model, column) * (1 + s * shape)}) for s in (step, -step)]
    up, down = (solve(one, wave, mode, [period_s], tolerance=1e-10).phase_velocity_km_s[0] for one in moved)
    kernel = found.knot_kernel(name)[0] @ shape
    return {
        "disorder": float(not (np.diff(velocities) > 0).all()),
        "mesh": abs(velocities[mode] / c[0] - 1),
        "group": abs(found.group_velocity_km_s[0] / group - 1),
        "kernel": abs(np.log(up / down) / (2 * step) - kernel) / max(1, abs(kernel)),
        "q": float(not found.q[0] > 30),
    }


LIMITS = {"disorder": 0, "mesh": 3e-5, "group": 2e-3, "kernel": 2e-3, "q": 0}
