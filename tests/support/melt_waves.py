"""Hammond and Toomey's (2003) synthetic test, paragraph 38, made with none of seawaves' rays, tensors or domains.

Rays have TauP's parameter in a flattened ak135. Every step has the exact waves of Christoffel's equation in the
paper's Table 2. An S pulse is split anew at each step, and its delay is the peak of a cross-correlation.
"""

from functools import cache

import numpy as np
import pandas as pd
from obspy.geodetics import gps2dist_azimuth, kilometers2degrees
from obspy.taup import TauPyModel
from support.teleseisms import FLANKS, MELT_EVENTS

from seawaves.geodesy import destination
from seawaves.tomography import TeleseismicSettings

SETTINGS = TeleseismicSettings(
    origin=(-17, -113.2), profile_azimuth_deg=103, max_depth_km=400, domains=FLANKS
)
STATION_X_KM = np.sinh(np.linspace(-2, 2, 26)) / np.sinh(2) * 380
SPLIT_SIGMA_S = 0.15  # the paper does not give those of Wolfe and Solomon
FREQUENCY_HZ = np.linspace(1 / 33, 1 / 12, 12)  # the paper's band
RADIUS_KM, STEP_KM = 6371.0, 2.0
DEPTH_KM = np.arange(STEP_KM / 2, 400, STEP_KM)


def peridotite(strength, axis):
    """Return Table 2 as C_ijkl over its Voigt μ, scaled by equation 21, and the Voigt (λ + 2μ)/μ."""
    c11, c22, c12, c44, c55 = 229.10, 205.62, 77.86, 63.86, 68.60
    one, along = np.eye(3), np.outer(axis, axis)

    def pair(a, b):
        return np.einsum("ij,kl->ijkl", a, b)

    def crossed(a, b):
        return np.einsum("ik,jl->ijkl", a, b) + np.einsum("il,jk->ijkl", a, b)

    lame = c22 - 2 * c44
    full = (
        lame * pair(one, one)
        + c44 * crossed(one, one)
        + (c12 - lame) * (pair(one, along) + pair(along, one))
        + (c55 - c44) * (crossed(one, along) + crossed(along, one))
        + (c11 + c22 - 2 * c12 - 4 * c55) * pair(along, along)
    )
    bulk = np.einsum("iijj", full) / 9
    mu = (np.einsum("ijij", full) - 3 * bulk) / 10
    mean = (bulk - 2 * mu / 3) * pair(one, one) + mu * crossed(one, one)
    own_strength = 2 * (c11**0.5 - c22**0.5) / (c11**0.5 + c22**0.5)
    return (mean + strength / own_strength * (full - mean)) / mu, bulk / mu + 4 / 3


def unit(azimuth_deg, dip_deg):
    azimuth, dip = np.broadcast_arrays(np.radians(azimuth_deg), np.radians(dip_deg))
    return np.stack([np.cos(azimuth) * np.cos(dip), np.sin(azimuth) * np.cos(dip), np.sin(dip)], axis=-1)


def waves(tensors, p_over_s_modulus, normal):
    """Return the times of slow S, fast S and P over their isotropic ones, and their motions as columns."""
    moduli, motions = np.linalg.eigh(np.einsum("...ijkl,...j,...l->...ik", tensors, normal, normal))
    return np.sqrt([1, 1, p_over_s_modulus] / moduli), motions


def split_spectrum(time_ratio, motions, time_s, frame, incoming, frequency_hz):
    """Carry a wave up through the steps, which are listed downward. `frame` has each step's SV and SH as rows."""
    spectrum = np.outer(incoming, np.ones(frequency_hz.size)).astype(complex)
    for step in np.flatnonzero(np.abs(time_ratio[:, :2] - 1).max(axis=1) > 1e-12)[::-1]:
        slow = frame[step] @ motions[step, :, 0]
        turn = np.array([slow, [-slow[1], slow[0]]]) / np.hypot(*slow)
        late_s = time_s[step] * (time_ratio[step, :2] - 1)
        spectrum = turn.T @ (np.exp(-2j * np.pi * np.outer(late_s, frequency_hz)) * (turn @ spectrum))
    return spectrum


def correlation_peak_s(spectrum, frequency_hz):
    lag_s = np.arange(-4, 4, 0.005)
    return lag_s[np.real(np.exp(2j * np.pi * np.outer(lag_s, frequency_hz)) @ spectrum).argmax()]


@cache
def ak135():
    model = TauPyModel("ak135")
    return model, {wave: model.model.s_mod.v_mod.evaluate_below(DEPTH_KM, wave) for wave in "ps"}


@cache
def fabrics():
    """Isotropic rock, the two flanks, and the central domain, whose axis dips 60° to the west."""
    axes = ((0, unit(0, 0)), (0.056, unit(103, 0)), (0.032, unit(103, 0)), (0.06, unit(283, 60)))
    tensors, ratios = zip(*(peridotite(*one) for one in axes), strict=True)
    return np.array(tensors), ratios[0]


def along_ray(wave, station_x_km, back_azimuth_deg, parameter_s_rad):
    """Return the isotropic delay; and each step's time, `waves`, and SV and SH."""
    velocity_km_s = ak135()[1][wave]
    sine = parameter_s_rad * velocity_km_s / (RADIUS_KM - DEPTH_KM)
    incidence = np.arcsin(sine)
    step_km = STEP_KM * np.tan(incidence) * RADIUS_KM / (RADIUS_KM - DEPTH_KM)
    x_km = station_x_km + (np.cumsum(step_km) - step_km / 2) * np.cos(np.radians(back_azimuth_deg - 103))
    reference_s = STEP_KM / np.cos(incidence) / velocity_km_s

    # 340 km wide and 220 km deep, with edges that grade over 80 km.
    body = np.clip((210 - np.abs(x_km)) / 80, 0, 1) * np.clip((260 - DEPTH_KM) / 80, 0, 1)
    time_s = reference_s / (1 + {"p": -0.04, "s": -0.088}[wave] * body)
    is_central = (DEPTH_KM < 180) & (np.abs(x_km) < 20 + 60 * DEPTH_KM / 180)
    fabric = np.select([is_central, DEPTH_KM > 200, x_km < 0], [3, 0, 1], 2)

    radial_deg, incidence_deg = back_azimuth_deg + 180, np.degrees(incidence)
    frame = np.stack([unit(radial_deg, incidence_deg), unit(radial_deg + 90, 0 * incidence)], axis=1)
    tensors, ratio = fabrics()
    found = waves(tensors[fabric], ratio, unit(radial_deg, incidence_deg - 90))
    return np.sum(time_s - reference_s), time_s, found, frame


@cache
def exact_delays():
    """Every event of Table 1 at 26 stations. S is on the transverse from the west, and else on the vertical."""
    rng, rows = np.random.default_rng(0), []
    latitude, longitude = destination(-17, -113.2, 103, STATION_X_KM)
    for event, (*source, phases) in enumerate(MELT_EVENTS):
        paths = [gps2dist_azimuth(*place, *source) for place in zip(latitude, longitude, strict=True)]
        arcs_deg = kilometers2degrees(np.array(paths)[:, 0] / 1000)
        for phase in phases.split():
            ends_deg = np.array([arcs_deg.min(), arcs_deg.max()])
            names = {"SKKSac": ["SKKS"], "P": ["P", "Pdiff"], "Pdiff": ["P", "Pdiff"]}.get(phase, [phase])
            ends = [ak135()[0].get_travel_times(30, arc, names)[0].ray_param for arc in ends_deg]
            # The core leaves SKKS no transverse motion, so it is on the radial here.
            component = {"Sdiff": "transverse", "SKKSac": "radial", "S": "vertical"}.get(phase, "")
            measured_deg = 90 * (component == "transverse")
            incoming_deg = measured_deg + rng.uniform(-45, 45) * (phase != "SKKSac")
            for station, (_, back_azimuth_deg, _) in enumerate(paths):
                parameter = np.interp(arcs_deg[station], ends_deg, ends)
                ray = along_ray("s" if component else "p", STATION_X_KM[station], back_azimuth_deg, parameter)
                delay_s, time_s, (time_ratio, motions), frame = ray
                if component:
                    incoming = unit(incoming_deg, 0)[:2]
                    spectrum = split_spectrum(time_ratio, motions, time_s, frame, incoming, FREQUENCY_HZ)
                    delay_s += correlation_peak_s(unit(measured_deg, 0)[:2] @ spectrum, FREQUENCY_HZ)
                else:
                    delay_s += time_s @ (time_ratio[:, 2] - 1)
                own_deg = (back_azimuth_deg + incoming_deg) % 180 if component else np.nan
                place = (f"S{station}", latitude[station], longitude[station])
                rows.append((str(event), *source, *place, phase, component, own_deg, delay_s))
    names = "event event_latitude event_longitude station latitude longitude phase polarisation incoming_deg delay_s"
    table = pd.DataFrame(rows, columns=names.split())
    return table.assign(event_depth_km=30.0, sigma_s=np.where(table["polarisation"] == "", 0.12, 0.17))


def exact_split_s(x_km):
    """The time of a vertical S wave polarised along the rise, less that of one polarised across it."""
    _, time_s, (time_ratio, _), _ = along_ray("s", x_km, 0.0, 0.0)
    return time_s @ (time_ratio[:, 0] - time_ratio[:, 1])


def melt_data(seed):
    """Return as many data as the paper has, with its noise: 303 P and 159 S delays, and 18 split times."""
    rng, table = np.random.default_rng(seed), exact_delays()
    is_p = table["polarisation"] == ""
    delays = pd.concat(
        [table[is_p].sample(303, random_state=rng), table[~is_p].sample(159, random_state=rng)]
    )
    delays = delays.assign(delay_s=delays["delay_s"] + rng.normal(0, delays["sigma_s"])).sort_index()
    stations = np.linspace(0, 25, 18).round().astype(int)
    split_s = [exact_split_s(x_km) for x_km in STATION_X_KM[stations]] + rng.normal(0, SPLIT_SIGMA_S, 18)
    splits = {"station": [f"S{number}" for number in stations], "split_time_s": np.abs(split_s)}
    return delays, pd.DataFrame(splits).assign(sigma_s=SPLIT_SIGMA_S, fast_deg=103.0)
