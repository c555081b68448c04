"""Earth models as users keep them, against disba, MINEOS and ObsPy's own tables."""

import gzip
import warnings
from pathlib import Path

import numpy as np
import obspy.taup
import pandas as pd
import pytest
from disba import PhaseDispersion
from support.command import seawaves
from support.plates import DATA, harmonics_of

from mineos_wrap import ModelWarning, catalog, model_from_depths, read_card, reference_model, solve
from seawaves import DataWarning, InputError
from seawaves.io import read_model
from seawaves.profile import RadialSettings, invert_radial

TAUP = Path(obspy.taup.__file__).with_name("data")
# Thickness, Vp, Vs and density: water, mud and basalt over gabbro.
LAYERS = np.array([[0.2, 1.5, 0, 1.03], [0.1, 1.9, 0.5, 1.8], [0.4, 4.4, 2.3, 2.5], [0, 6.0, 3.4, 2.8]])
PERIODS_S = np.array([0.2, 0.5, 1.0])
MODEL96 = "MODEL.01\nshelf\n{}\nKGS\nFLAT EARTH\n1-D\nCONSTANT VELOCITY\nLINE08\nLINE09\nLINE10\nLINE11\nH(KM) VP VS\n"
MANTLE = "depth_km,vp,vs,rho\n0,6.5,3.7,2.9\n6,6.5,3.7,2.9\n6,8.1,4.6,3.3\n120,8.1,4.4,3.4\n"


def rows(values, separator=" ", after=""):
    return "".join(separator.join(f"{value:.10g}" for value in row) + f"{after}\n" for row in values)


def as_depths(layers):
    depth_km = np.cumsum([0, *layers[:-1, 0]]).repeat(2)[1:]
    return np.column_stack([depth_km, layers[:, 1:].repeat(2, axis=0)[:-1]])


@pytest.fixture
def model_of(tmp_path):
    def read(name, text, **options):
        (tmp_path / name).write_text(text)
        return read_model(tmp_path / name, **options)

    return read


@pytest.mark.filterwarnings("ignore:.*states no unit")
@pytest.mark.parametrize("wave", ["rayleigh", "love"])
@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("layers.csv", "thickness_km,vp_km_s,vs_km_s,density_g_cm3\n" + rows(LAYERS, ",")),
        ("layers.dat", "# H (m)  Vp (m/s)  Vs (m/s)  rho (kg/m3)\n" + rows(1e3 * LAYERS)),
        ("unitless.csv", "h,vp,vs,rho\n" + rows(1e3 * LAYERS[:-1], ",") + "inf,6000,3400,2800\n"),
        ("bare.txt", rows(LAYERS)),
        ("empty_layer.txt", rows(np.insert(LAYERS, 2, [0, 3, 1, 2], axis=0))),
        ("geopsy.model", "4\n" + rows(1e3 * LAYERS)),
        ("depths.txt", "depth vp vs rho\n" + rows(as_depths(LAYERS))),
        ("bare_depths", rows(as_depths(LAYERS))),
        ("shelf.mod", MODEL96.format("ISOTROPIC") + rows(LAYERS, after=" 0 0 0 0 1 1")),
        ("shelf.nd", rows(as_depths(LAYERS))),
        ("shelf.tvel", "1 - P\n1 - S\n" + rows(as_depths(LAYERS))),
        ("shelf.bm", "UNITS km\nCOLUMNS depth vp vs rho\n" + rows(as_depths(LAYERS))),
    ],
    ids=lambda value: value if "\n" not in value else "",
)
def test_every_form_of_some_layers_gives_what_disba_does(name, text, wave, model_of):
    model = model_of(name, text)
    solid = LAYERS if wave == "rayleigh" else LAYERS[1:]
    flat = PhaseDispersion(*solid.T, dc=1e-4)(PERIODS_S, wave=wave).velocity
    # The rest is the sphere and gravity.
    np.testing.assert_allclose(solve(model, wave, 0, PERIODS_S).phase_velocity_km_s, flat, rtol=1e-3)
    assert model.title.endswith("a half-space below 0.7 km")


def test_soil_goes_on_as_soil():
    soil = dict(
        depth_km=[0, 0.002, 0.002, 0.017],
        vp_km_s=[1.2375343, 1.2375343, 1.740763, 1.740763],
        vs_km_s=[0.15, 0.15, 0.45, 0.45],
        density_g_cm3=[1.45017, 1.45017, 1.777331, 1.777331],
    )
    for model in (model_from_depths(**soil), read_model(pd.DataFrame(soil))):
        found = solve(model, "rayleigh", 0, [0.05, 0.1, 0.2]).phase_velocity_km_s
        assert found == pytest.approx([0.40082, 0.41480, 0.42139], abs=2e-5)  # disba


def test_each_way_to_give_anisotropy_and_q_is_one_rock(model_of):
    vpv, vph, vsv, vsh, eta, q_mu, q_kappa = 8.0, 8.2, 4.4, 4.6, 0.9, 100, 1000
    shear_share = 4 / 3 * (vsv / vpv) ** 2
    q_p = 1 / (shear_share / q_mu + (1 - shear_share) / q_kappa)
    vpf = (eta * (vph**2 - 2 * vsv**2)) ** 0.5
    forms = {
        "a.csv": f"depth,vs,vpv,vph,vsv,vsh,eta,rho,Qs,Qp\n0,4.47,{vpv},{vph},{vsv},{vsh},{eta},3.3,{q_mu},{q_p}",
        "b.csv": "h,vp,vs,phi,xi,eta,rho,qmu,qkappa\n"
        f"0,{vpv},{vsv},{(vpv / vph) ** 2},{(vsh / vsv) ** 2},{eta},3.3,{q_mu},{q_kappa}",
        "c.mod": MODEL96.format("TRANSVERSE ISOTROPIC")
        + f"VPH VSH VPF\n0 {vpv} {vsv} 3.3 {1 / q_p} {1 / q_mu} 0 0 2 2\n{vph} {vsh} {vpf}",
        "d.bm": "ANISOTROPIC T\nUNITS m\nCOLUMNS radius rho vpv vsv qka qmu vph vsh eta\n"
        + rows([r, 3300, 1e3 * vpv, 1e3 * vsv, q_kappa, q_mu, 1e3 * vph, 1e3 * vsh, eta] for r in (0, 1.7e6)),
    }
    models = {name: model_of(name, text) for name, text in forms.items()}
    for model in models.values():
        rock = model.at(50.0)
        found = [
            rock.vpv_km_s,
            rock.vph_km_s,
            rock.vsv_km_s,
            rock.vsh_km_s,
            rock.eta,
            rock.q_mu,
            rock.q_kappa,
        ]
        assert found == pytest.approx([vpv, vph, vsv, vsh, eta, q_mu, q_kappa], rel=1e-9)
    assert [model.reference_period_s for model in models.values()] == [-1, -1, 0.5, 1]
    assert models["d.bm"].radius_km[-1] == 1700


@pytest.mark.filterwarnings("ignore:.*Qp is higher")
@pytest.mark.parametrize("name", ["prem.nd", "ak135f_no_mud.nd", "1066a.nd", "iasp91.tvel", "sp6.nd"])
def test_taup_s_models_are_read_as_taup_reads_them(name, tmp_path):
    (tmp_path / f"{name}.gz").write_bytes(gzip.compress((TAUP / name).read_bytes()))
    model = read_model(tmp_path / f"{name}.gz")
    theirs = obspy.taup.TauPyModel(Path(name).stem).model.s_mod.v_mod
    depth_km = np.array([5.0, 101, 1001, 3001, 6001])
    np.testing.assert_allclose(model.at(depth_km).vpv_km_s, theirs.evaluate_below(depth_km, "p"), rtol=1e-3)
    assert catalog(model, 2, 2, 0, types="S").frequency_mhz.item() == pytest.approx(0.3093, rel=0.01)


def test_a_radius_may_stand_three_times(tmp_path):
    title, flags, counts, *knots = (DATA / "ocean.card").read_text().splitlines()
    total, *cores = counts.split()
    lines = [title, flags, " ".join([str(int(total) + 2), *cores]), *knots[:-1], knots[-2], *knots[-1:] * 2]
    (tmp_path / "thrice.card").write_text("\n".join(lines))
    np.testing.assert_array_equal(
        read_card(tmp_path / "thrice.card").moduli, read_card(DATA / "ocean.card").moduli
    )


def test_real_files_of_mineos_and_axisem(cases):
    folder = cases / "faults" / "models"
    found = catalog(read_model(folder / "line1.card"), 100, 100, 1, types="S").frequency_mhz
    assert found == pytest.approx([10.19592, 13.48627], rel=2e-6)  # MINEOS
    moon = read_model(folder / "moon.bm")
    assert (moon.radius_km[-1], moon.at(0.5).vsv_km_s) == pytest.approx((1736, 0.5))
    prem = read_model(folder / "prem.bm").at(100.0)
    assert prem.moduli == pytest.approx(read_card(DATA / "prem.card").at(100.0).moduli, rel=1e-4)


def test_prem_under_a_mantle_is_named_and_a_wave_that_feels_it_is_warned_of(model_of):
    model = model_of("lid.csv", MANTLE)
    assert model.title == "lid, with PREM below 120 km"
    assert model.at(500.0).vsv_km_s == pytest.approx(reference_model("prem").at(500.0).vsv_km_s)
    with pytest.warns(ModelWarning, match="from 60 s, rayleigh mode 0 has up to") as caught:
        solve(model, "rayleigh", 0, [10, 60])
    # The share that it gives is the change that a faster reference Earth makes.
    factor = np.where(model.depth_km > 120, 1.001, 1)
    factor[np.flatnonzero(model.depth_km == 120)[0]] = 1.001
    faster = model.replace(
        **{name: factor * getattr(model, name) for name in ("vpv_km_s", "vph_km_s", "vsv_km_s", "vsh_km_s")}
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        before, after = (solve(one, "rayleigh", 0, [60]).phase_velocity_km_s[0] for one in (model, faster))
        assert f"up to {1e5 * (after / before - 1):.0f} %" in str(caught[0].message)
        warnings.simplefilter("error")
        solve(model, "rayleigh", 0, [10])
        solve(model_of("lid.csv", MANTLE, below="half-space"), "rayleigh", 0, [60])


def test_an_inversion_says_once_that_its_data_feel_the_reference(model_of):
    start = model_of("lid.csv", MANTLE, water_depth_km=5)
    harmonics = harmonics_of(start.replace(reference_below_km=np.inf))
    with pytest.warns(DataWarning, match="starts from that reference Earth") as caught:
        invert_radial(start, harmonics, RadialSettings(draws=100, restarts=False, squeeze=False))
    assert not any(one.category is ModelWarning for one in caught)


def test_the_command_says_what_it_put_below(tmp_path):
    (tmp_path / "lid.txt").write_text(MANTLE)
    done = seawaves("modes", tmp_path / "lid.txt", "--wave", "love", "--periods", "80")
    assert "note: the model is lid, with PREM below 120 km" in done.stderr
    assert "warning: lid, with PREM below 120 km: from 80 s" in done.stderr


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.csv", "depth,vp,vs,rho\n0,1.8,0.3,1.9\n5000,6.5,3.6,2.9", "states no unit"),
        ("a.csv", "depth_km,vp,vsv,vsh,xi,rho\n0,8,4.4,4.6,1.0,3.3", "line 2: vsh_km_s and xi disagree"),
        ("a.csv", "depth_km,vp,rho\n0,8,3.3", "no column vs_km_s"),
        ("a.csv", "vp,vs,rho\n8,4,3.3", "no column depth_km, thickness_km"),
        ("a.csv", "h_km,vp,vs,rho\n0,1.5,0,1", "half-space must be solid"),
        ("a.mod", MODEL96.format("ANISOTROPIC") + "0 8 4 3 0 0 0 0 1 1", "line 3"),
        ("a.mod", MODEL96.format("ISOTROPIC") + "0 8 4 3 0 0 0", "line 13"),
        ("a.bm", "MODEL_TYPE poly\nNREGIONS 1", "Polynomials are not read"),
        ("a.nd", "0 5.8 3.2\n15 5.8 3.2", "line 1: expected depth, Vp, Vs and density"),
    ],
)
def test_a_model_that_cannot_be_read_right_is_refused(name, text, cause, model_of):
    with pytest.raises((InputError, ValueError), match=f"{name}.*{cause}"):
        model_of(name, text)
