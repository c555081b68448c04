import numpy as np
import pytest
import xarray as xr

from seawaves.rocks import Balance, Crust, Rock, melt_change, melt_per_km, misfit_map, ridge_state


def test_hammond_and_toomeys_attenuation_and_trade_off():
    assert [Rock().quality(wave, 1450) for wave in "SP"] == pytest.approx([11, 24], abs=0.55)
    misfit = misfit_map({"P": -0.019, "S": -0.027})
    assert 0.001 < misfit.sel(temperature_c=1300).idxmin() < 0.007
    assert 1310 < misfit.sel(melt_fraction=0).idxmin() < 1375
    assert melt_change("S", 0.02, "tubules_then_films") == pytest.approx(-0.027 - 0.079)


def test_dunns_derivatives_at_1370_k():
    assert Crust().derivative("P", 1370 - 273.15, q=100) == pytest.approx(-14e-5, abs=0.5e-5)
    assert Rock().derivative("P", 1370 - 273.15, q=100) == pytest.approx(-16e-5, abs=0.5e-5)


def test_schutt_and_humphreys_balance():
    assert Balance().depletion == pytest.approx(0.047, abs=5e-4)
    assert Balance(basalt_km3=0.05 * 33800 / 0.932).temperature_k[0] == pytest.approx(80, abs=0.5)


def test_what_the_solidus_leaves_of_an_anomaly_is_melt():
    axes = dict(depth_km=[0.0, 2.0], x_km=[0.0, 3.0], y_km=[0.0])
    state = ridge_state(xr.DataArray(np.full((2, 2, 1), -0.2), axes), 400.0, q_p=100.0)
    left = 0.2 - 8.1e-5 * 750
    anelastic = 276e3 / (np.pi * 100 * 8.31446) * 750 / 1423.15**2
    assert (state["temperature_c"] == 1150).all()
    assert melt_per_km(state).to_numpy() == pytest.approx(
        6 * np.array([left, *[left - anelastic] * 3]) / [0.8, 0.8, 2, 3], rel=1e-4
    )
    assert Crust().temperature_c("P", Crust().change("P", 400, 900), 400, 1150) == pytest.approx(
        900, abs=0.01
    )
