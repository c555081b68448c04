"""Files laid out as other programs write them, of a wave that passes AAA and reaches BBB 30 s later.

Each writer follows its program's own arithmetic from the two records, so the sign of lag is not ours to choose.
"""

import io
import json
import tarfile

import h5py
import numpy as np
import obspy
import pandas as pd
from scipy.io import savemat

PLACES = {"AAA": (10.0, 20.0), "BBB": (10.6, 20.7)}
STATIONS = pd.DataFrame(
    [("XX", name, *place) for name, place in PLACES.items()],
    columns=["network", "station", "latitude", "longitude"],
)
AZIMUTH_DEG, BACK_AZIMUTH_DEG = obspy.geodetics.gps2dist_azimuth(*PLACES["AAA"], *PLACES["BBB"])[1:]
INTERVAL_S = 0.5
MAX_LAG = 400
TRAVEL_TIME_S = 30.0
NEW_YEAR_S = 1_577_836_800


def records(seed=0, length=3600, travel_time_s=TRAVEL_TIME_S):
    """Return the transforms of the demeaned records at AAA and at BBB."""
    delay = round(travel_time_s / INTERVAL_S)
    wave = np.random.default_rng(seed).standard_normal(length + delay)
    first, second = wave[delay:], wave[:length]
    return np.fft.fft(first - first.mean()), np.fft.fft(second - second.mean())


def centred(first, second):
    """Return the correlation conj(first) × second from −MAX_LAG to MAX_LAG."""
    return np.fft.ifft(first.conj() * second).real[np.arange(-MAX_LAG, MAX_LAG + 1)]


def as_noisepy_cuts_it(first, second):
    """NoisePy takes the mean off the positive frequencies, and counts its lags from 1 − Nfft/2."""
    half = len(first) // 2
    spectrum = (first.conj() * second)[:half]
    spectrum = np.r_[0, (spectrum - spectrum.mean())[1:]]
    shifted = np.fft.ifftshift(np.fft.irfft(spectrum, len(first)))
    return shifted[np.flatnonzero(np.abs(np.arange(1 - half, half)) <= MAX_LAG)]


def noisepy_attributes(day=0, ngood=23):
    (lat_s, lon_s), (lat_r, lon_r) = PLACES.values()
    places = dict(latS=lat_s, lonS=lon_s, latR=lat_r, lonR=lon_r)
    single = {name: float(np.float32(value)) for name, value in places.items()}
    return dict(single, dt=INTERVAL_S, maxlag=200, ngood=ngood, time=NEW_YEAR_S + 86_400.0 * day)


def noisepy_name(first_day, n_days=1):
    return f"2020_01_{1 + first_day:02}_00_00_00T2020_01_{1 + first_day + n_days:02}_00_00_00"


def write_asdf(path, arrays):
    """Write (group, name, samples, attributes) as ASDF's auxiliary data."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with h5py.File(path, "w") as file:
        for group, name, samples, attributes in arrays:
            file.create_dataset(f"AuxiliaryData/{group}/{name}", data=np.float32(samples)).attrs.update(
                attributes
            )


def write_numpy_store(path, samples, labels):
    path.parent.mkdir(parents=True, exist_ok=True)
    array = io.BytesIO()
    np.save(array, np.float32(samples))
    with tarfile.open(path, "w:gz") as archive:
        for name, content in [
            ("array.npy", array.getvalue()),
            ("params.json", json.dumps({"metadata": labels}).encode()),
        ]:
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))


def write_msnoise(path, samples, precision=np.float32):
    """Neither of MSNoise's formats says where zero lag is: SAC's b is 0."""
    path.parent.mkdir(parents=True, exist_ok=True)
    trace = obspy.Trace(precision(samples), dict(delta=INTERVAL_S, station="XX_AA"))
    trace.write(str(path), format=path.suffix[1:])


def write_matnoise(path, coh_sum, names=("AAA", "BBB"), hdf5=False, dt=INTERVAL_S, **counts):
    path.parent.mkdir(parents=True, exist_ok=True)
    lats, lons = zip(*(PLACES[name] for name in names), strict=True)
    numbers = dict(lats=lats, lons=lons) | (dict(dt=dt) if dt else {})
    if not hdf5:
        savemat(
            path,
            dict(coh_sum=coh_sum, stapairsinfo=dict(numbers, stanames=np.array(names, object)), **counts),
        )
        return
    with h5py.File(path, "w", userblock_size=512) as file:
        file["coh_sum"] = np.rec.fromarrays([coh_sum.real, coh_sum.imag], names="real,imag")[:, None]
        for name, value in (
            counts | {f"stapairsinfo/{key}": value for key, value in numbers.items()}
        ).items():
            file[name] = np.reshape(value, (-1, 1)).astype(float)
        for name in names:
            file[f"#refs#/{name}"] = np.uint16([[ord(letter)] for letter in name])
            file[f"#refs#/{name}"].attrs["MATLAB_class"] = np.bytes_("char")
        file["stapairsinfo/stanames"] = np.array(
            [[file[f"#refs#/{name}"].ref] for name in names], h5py.ref_dtype
        )
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def as_matnoise_sums_it(first, second):
    return np.exp(1j * np.angle(first * second.conj()))


def arrival_s(spectra):
    """Return the lag of the largest value of each correlation, or NaN if that is negative."""
    correlation = np.fft.fftshift(np.fft.irfft(spectra["spectrum"].to_numpy()), axes=-1)
    interval_s = 0.5 / float(spectra["frequency_hz"][-1])
    lag_s = (correlation.argmax(axis=-1) - correlation.shape[-1] // 2) * interval_s
    return (
        np.where(correlation.max(axis=-1) > -correlation.min(axis=-1), lag_s, np.nan)
        .squeeze()
        .round(2)
        .tolist()
    )
