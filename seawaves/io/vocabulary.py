"""What seismologists call the columns of their tables.

A name here is a few words, in any order, so that one entry serves for lat1, Lat_1 and "1 latitude".
"""

_SAME_WORDS = {
    "latitude": "lat latd",
    "longitude": "lon long lng lond",
    "elevation": "elev elv ele altitude alt height",
    "depth": "dep",
    "station": "sta stn stat st receiver rec rcv obs instrument sensor site",
    "network": "net",
    "event": "ev evt eq earthquake quake source src",
    "sigma": "err error errors sig std stdev stddev sd stderr unc uncert uncertainty",
    "azimuth": "az azi azim",
    "distance": "dist",
    "velocity": "vel velo speed v",
    "period": "per periods",
    "frequency": "freq",
    "direction": "dir",
    "amplitude": "amp ampl",
    "sediment": "sed seds sediments",
    "thickness": "thick thk",
    "density": "rho dens den",
    "temperature": "temp",
    "magnitude": "mag",
    "minute": "min mins minutes mn",
    "second": "sec secs seconds",
    "hemisphere": "hem hemi",
    "latitude minute": "latm",
    "longitude minute": "lonm",
    "station latitude": "stlat stalat rlat",
    "station longitude": "stlon stalon rlon",
    "event latitude": "evla evlat elat eqlat",
    "event longitude": "evlo evlon elon eqlon",
    "event depth": "evdp evdep evdepth edep eqdep",
    "": "of the in utc gmt",
}
WORDS = {other: tuple(ours.split()) for ours, others in _SAME_WORDS.items() for other in others.split()}
"""The words of ours that stand for another word, or for an abbreviation."""

_VELOCITY = "c, velocity, phase velocity, phv, phvel, cph, vph"
_VELOCITY_SIGMA = "c sigma, velocity sigma, phase velocity sigma, phv sigma, dc"

# In order of preference. A name that begins with a minus sign counts the other way.
_USUAL_NAMES = {
    "network": "network code, knetwk",
    "station": "station name, station code, station id, kstnm, stnm, code, name",
    "latitude": "station latitude, stla",
    "longitude": "station longitude, stlo",
    "elevation_km": "station elevation, stel, -water depth, -seafloor depth, -station depth, -depth",
    "depth_km": "station depth",
    "h1_azimuth_deg": "h1, h1 orientation, bh1 azimuth, orientation, station orientation, 1 azimuth",
    "h2_azimuth_deg": "h2, h2 orientation, bh2 azimuth, 2 azimuth",
    "event": "event id, event name, evid, kevnm",
    "shot": "shot id, shot number, shot no, shot name, shot point, event, event id",
    "shot_latitude": "event latitude",
    "shot_longitude": "event longitude",
    "shot_depth_km": "event depth, gun depth",
    "phase": "phase name, pha",
    "delay_s": "delay time, residual, res, resid, dt, travel time residual",
    "time_s": "travel time, tt, ttime, t, pick, pick time",
    "sigma_s": "time sigma, t sigma, dt sigma, delay sigma, pick sigma, residual sigma, split time sigma",
    "split_time_s": "dt, delay, delay time, splitting time, tlag",
    "fast_deg": "phi, fast direction, fast axis, fast azimuth",
    "fast_sigma_deg": "phi sigma, fast direction sigma, fast axis sigma, dphi",
    "sigma_deg": "azimuth sigma, h1 azimuth sigma, h1 sigma, orientation sigma",
    "sigma_s_per_day": "drift sigma",
    "drift_s_per_day": "drift rate, clock drift",
    "station_1": "1 station name",
    "station_2": "2 station name",
    "latitude_1": "station 1 latitude, stla 1, event latitude",
    "longitude_1": "station 1 longitude, stlo 1, event longitude",
    "latitude_2": "station 2 latitude, stla 2, stla",
    "longitude_2": "station 2 longitude, stlo 2, stlo",
    "wave": "wave type, component, comp",
    "mode": "overtone, mode number, overtone number, branch",
    "period_s": "t",
    "phase_velocity_km_s": _VELOCITY,
    "sigma_km_s": _VELOCITY_SIGMA,
    "c0_km_s": f"c iso, {_VELOCITY}",
    "c0_sigma_km_s": f"c iso sigma, {_VELOCITY_SIGMA}, sigma",
    "psi2_deg": "phi2, fast2, fast direction, fast azimuth, fast axis, fast",
    "psi2_sigma_deg": "phi2 sigma, fast2 sigma, fast direction sigma, fast azimuth sigma, fast sigma",
    "psi4_deg": "phi4, fast4",
    "psi4_sigma_deg": "phi4 sigma, fast4 sigma",
    "accepted": "accept, keep, good",
    "water_depth_km": "water, seafloor depth, depth, -elevation",
    "sediment_km": "sediment thickness",
    "moho_km": "moho depth",
    "age_ma": "plate age, seafloor age, crustal age",
    "thickness_km": "layer thickness, h, dz",
    "vp_km_s": "p velocity, alpha",
    "vs_km_s": "s velocity, beta",
    "q_mu": "qs, shear q, q beta, qm, q",
    "q_kappa": "qk, qka, bulk q",
    "q_p": "q alpha, qa",
}
USUAL_NAMES = {column: names.split(", ") for column, names in _USUAL_NAMES.items()}
"""By our name for a column, the others that it goes by."""


def _doubts_of_harmonic(order: int, more: str = "") -> tuple[str, str]:
    names = f"amplitude {order}, amplitude {order} theta, amplitude {order} psi, a {order} peak to peak{more}"
    cure = (
        f"it does not say whether it is zero to peak or peak to peak. Call it a{order} if it is a fraction of "
        f"c0 from zero to peak, or a{order}_percent; halve a peak-to-peak value first"
    )
    return names, cure


def _doubts_of_coefficients(order: int) -> tuple[str, str]:
    cure = f"it is the coefficient of a cosine or a sine. Convert the two to a{order} and psi{order}_deg"
    return f"cos {order}, sin {order}, cos {order} theta, sin {order} theta", cure


_NOT_ONE_SIGMA = (
    "weight, weights, wt, variance, var, sigma 95, ci 95, ci, 2 sigma",
    "it is not one standard deviation. Convert it to that",
)
_DOUBTFUL_NAMES = {
    "a2": _doubts_of_harmonic(2, ", anisotropy, aniso, anisotropy amplitude, a2 p2p, a2 pp"),
    "a4": _doubts_of_harmonic(4, ", a4 p2p, a4 pp"),
    "psi2_deg": _doubts_of_coefficients(2),
    "psi4_deg": _doubts_of_coefficients(4),
    "h1_azimuth_deg": (
        "azimuth, cmpaz",
        "it does not say of what it is the azimuth. Call it h1_azimuth_deg if it is that of the first horizontal",
    ),
    "elevation_km": (
        "z, bathymetry, topography, topo",
        "it does not say whether it counts up or down. Call it elevation_m, elevation_km, depth_m or depth_km",
    ),
    "sigma_s": _NOT_ONE_SIGMA,
    "sigma_km_s": _NOT_ONE_SIGMA,
    "c0_sigma_km_s": _NOT_ONE_SIGMA,
}
DOUBTFUL_NAMES = {column: (names.split(", "), why) for column, (names, why) in _DOUBTFUL_NAMES.items()}
"""By our name for a column, others that may mean it but cannot be taken on trust, and the reason."""

_USUAL_CHOICES = {
    "rayleigh": "r ray rayl z zz rr vertical radial",
    "love": "l lov t tt transverse",
}
USUAL_CHOICES = {other: ours for ours, others in _USUAL_CHOICES.items() for other in others.split()}
"""Our word for what a cell may say. A component names the wave that it records."""
