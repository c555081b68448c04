"""A generic oceanic plate, for sites of which little is known but the depth of the water."""

from __future__ import annotations

import math

import numpy as np

from mineos_wrap.building import WATER_DENSITY_G_CM3, model_from_depths, reference_model
from mineos_wrap.errors import ModelError
from mineos_wrap.material import Array
from mineos_wrap.model import EarthModel

#: Half of the seafloor is younger than about this.
USUAL_AGE_MA = 50.0
#: Pelagic sediment far from land is one to a few hundred metres thick.
USUAL_SEDIMENT_KM = 0.2
#: Compaction raises Vs² by about this for each km of burial: Vs reaches 0.85 km/s at 1 km.
COMPACTION_KM_S2 = 0.7
#: dVp/dVs of water-saturated clastic rock, the slope of the "mudrock line".
MUDROCK_SLOPE = 1.16

# No seafloor is older, or more deeply buried. A larger number is most likely in other units.
_OLDEST_MA = 350.0
_THICKEST_SEDIMENT_KM = 20.0
# A ridge has a lid too, because hydrothermal flow cools it faster than conduction would.
_YOUNGEST_LID_MA = 1.0
# Older plates stop thickening.
_OLDEST_LID_MA = 100.0

_CRUST_THICKNESS_KM = 6.2
# Depth below the basement, Vp, Vs and density. Porous lavas and dykes lie on gabbro, as at the
# Ngendei site (Shearer and Orcutt 1986, table 1) and under NoMelt (Russell et al. 2019, figure 7).
_CRUST = np.array(
    [
        [0.0, 4.8, 2.6, 2.55],
        [0.75, 5.9, 3.2, 2.72],
        [1.5, 6.6, 3.6, 2.85],
        [_CRUST_THICKNESS_KM, 7.1, 3.9, 3.00],
    ]
)

# All the values that follow are typical ones, chosen by judgement, and not fitted to any data.
_SEDIMENT_Q_MU = 100.0
_CRUST_Q_MU = 400.0
_LID_Q_MU = 600.0  # PREM's
_Q_KAPPA = 57823.0  # PREM's

# Sediments. Their knots, as shares of the thickness, crowd toward the top, where Vs changes fastest.
_SEDIMENT_KNOTS = np.array([0.0, 0.1, 0.25, 0.5, 0.75, 1.0])
_SEAFLOOR_VS_KM_S = 0.2
_SEAFLOOR_VP_KM_S = 1.6
_STIFFEST_SEDIMENT_VS_KM_S = 1.95
_SEAFLOOR_POROSITY = 0.6
_POROSITY_E_FOLD_KM = 2.0
_GRAIN_DENSITY_G_CM3 = 2.65

# The state of the mantle.
_MANTLE_KNOTS = 36
_PRESSURE_GPA_PER_KM = 0.033
_DIFFUSIVITY_KM2_PER_MA = 31.6  # 1e-6 m²/s
_POTENTIAL_TEMPERATURE_C = 1350.0
_ADIABAT_C_PER_KM = 0.4
_ZERO_CELSIUS_K = 273.15

# Its attenuation.
_FREQUENCY_EXPONENT = 0.25  # α, in Q ∝ ω^α
_ACTIVATION_ENERGY_KJ_MOL = 400.0
_ACTIVATION_VOLUME_CM3_MOL = 6.0  # times GPa, this is in kJ/mol
_GAS_CONSTANT_KJ_MOL_K = 8.314e-3
_Q_PREFACTOR = 0.04  # gives PREM's Q of 80 at 150 km in hot mantle

# Peridotite at 0 °C and no pressure, and how it changes.
_PERIDOTITE_VS_KM_S = 4.74
_VS_PER_GPA = 0.038
_VS_FALL_PER_C = 3.8e-4
_COLD_VP_VS = 1.76
_HOT_VP_VS_GAIN = 0.05
_PERIDOTITE_DENSITY_G_CM3 = 3.34
_EXPANSIVITY_PER_C = 3e-5
_BULK_MODULUS_GPA = 130.0

# The plate's own mantle gives way to PREM's between these depths, above PREM's step at 400 km.
_BLEND_TOP_KM = 200.0
_BLEND_BOTTOM_KM = 390.0


def ocean_model(
    water_depth_km: float, age_ma: float | None = None, sediment_km: float | None = None
) -> EarthModel:
    """Return an isotropic oceanic plate over PREM, at a reference period of 1 s.

    It is a start for an inversion, good to a few per cent, and no model of any one site. The
    sediments stiffen with depth, the crust is 6.2 km thick, and the mantle is a cooling half-space.

    Parameters
    ----------
    water_depth_km
        The depth of the seafloor.
    age_ma
        The age of the plate, in millions of years. By default 50.
    sediment_km
        The thickness of the sediments, which may be zero. By default 0.2.

    Returns
    -------
    EarthModel
        Linear between its knots, with depths below sea level.

    Raises
    ------
    ModelError
        If a value is one that no seafloor has.

    Examples
    --------
    An old plate is colder than a young one, and so faster.

    >>> import mineos_wrap
    >>> young = mineos_wrap.ocean_model(2.8, age_ma=4)
    >>> old = mineos_wrap.ocean_model(5.2, age_ma=70)
    >>> print(f"{young.at(50.0).vsv_km_s:.1f} {old.at(50.0).vsv_km_s:.1f}")
    4.2 4.5
    """
    age_ma = USUAL_AGE_MA if age_ma is None else age_ma
    sediment_km = USUAL_SEDIMENT_KM if sediment_km is None else sediment_km
    if not 0 <= age_ma <= _OLDEST_MA:
        raise ModelError(f"age_ma is {age_ma:g}, but must lie from 0 to {_OLDEST_MA:g} million years.")
    if not 0 <= sediment_km <= _THICKEST_SEDIMENT_KM:
        raise ModelError(
            f"sediment_km is {sediment_km:g}, but must lie from 0 to {_THICKEST_SEDIMENT_KM:g} km."
        )
    prem = reference_model("prem")
    moho_km = _CRUST_THICKNESS_KM + sediment_km
    layers = [_crust(sediment_km), _mantle(moho_km, water_depth_km, age_ma, prem)]
    if sediment_km > 0:
        layers.insert(0, _sediments(sediment_km))
    depth_km, vp, vs, density, q_mu = np.vstack(layers).T
    model = model_from_depths(
        depth_km,
        vp,
        vs,
        density,
        water_depth_km=water_depth_km,
        q_mu=q_mu,
        q_kappa=_Q_KAPPA,
        below=prem,
        reference_period_s=1.0,
    )
    return model.replace(title=f"A generic oceanic plate of {age_ma:g} Ma")


def _sediments(thickness_km: float) -> Array:
    """Return rows of depth below the seafloor, Vp, Vs, density and Qμ, for mud that compacts with depth.

    At a depth z::

        Vs² = Vs(0)² + compaction × z
        Vp = Vp(0) + mudrock slope × (Vs − Vs(0))
        porosity = porosity(0) exp(−z / 2 km)
    """
    depth_km = thickness_km * _SEDIMENT_KNOTS
    vs = np.sqrt(_SEAFLOOR_VS_KM_S**2 + COMPACTION_KM_S2 * depth_km)
    vs = np.minimum(vs, _STIFFEST_SEDIMENT_VS_KM_S)
    vp = _SEAFLOOR_VP_KM_S + MUDROCK_SLOPE * (vs - _SEAFLOOR_VS_KM_S)
    porosity = _SEAFLOOR_POROSITY * np.exp(-depth_km / _POROSITY_E_FOLD_KM)
    density = _GRAIN_DENSITY_G_CM3 * (1 - porosity) + WATER_DENSITY_G_CM3 * porosity
    return np.column_stack([depth_km, vp, vs, density, np.full(depth_km.size, _SEDIMENT_Q_MU)])


def _crust(sediment_km: float) -> Array:
    """Return rows of depth below the seafloor, Vp, Vs, density and Qμ, for the igneous crust."""
    below_basement_km, vp, vs, density = _CRUST.T
    depth_km = below_basement_km + sediment_km
    return np.column_stack([depth_km, vp, vs, density, np.full(depth_km.size, _CRUST_Q_MU)])


def _mantle(moho_km: float, water_depth_km: float, age_ma: float, prem: EarthModel) -> Array:
    """Return rows of depth below the seafloor, Vp, Vs, density and Qμ, for a plate that joins PREM."""
    bottom_km = _BLEND_BOTTOM_KM - water_depth_km
    # The square crowds the knots toward the Moho, where the temperature changes fastest.
    depth_km = moho_km + (bottom_km - moho_km) * np.linspace(0, 1, _MANTLE_KNOTS) ** 2
    plate = _cooling_half_space(depth_km, age_ma)

    # The misfit to PREM at the bottom is spread upward, and fades smoothly to nothing.
    joint = prem.at([_BLEND_BOTTOM_KM])
    prem_at_bottom = np.concatenate([joint.vpv_km_s, joint.vsv_km_s, joint.density_g_cm3, 1 / joint.q_mu])
    misfit = prem_at_bottom - plate[-1]
    share = np.clip((depth_km - _BLEND_TOP_KM) / (bottom_km - _BLEND_TOP_KM), 0, 1) ** 2
    vp, vs, density, inverse_q = (plate + share[:, None] * misfit).T
    return np.column_stack([depth_km, vp, vs, density, 1 / inverse_q])


def _cooling_half_space(depth_km: Array, age_ma: float) -> Array:
    """Return rows of Vp, Vs, density and 1/Qμ, for peridotite that has cooled from the top for a time t.

    The temperature (Turcotte and Schubert 2002) sets a thermally activated loss, and that loss slows the
    elastic velocity (Karato 1993)::

        T = (T_potential + adiabat × z) erf(z / 2√(κ t))
        1/Q = exp(−α (E + P V) / R T) / Q₀ + 1/Q_lid
        Vs = Vs_elastic(P, T) (1 − cot(π α / 2) / 2Q)

    Here z is depth, κ thermal diffusivity, P pressure, E and V the activation energy and volume, and R
    the gas constant.
    """
    pressure_gpa = _PRESSURE_GPA_PER_KM * depth_km
    cooling_ma = np.clip(age_ma, _YOUNGEST_LID_MA, _OLDEST_LID_MA)
    cooled_km = 2 * math.sqrt(_DIFFUSIVITY_KM2_PER_MA * cooling_ma)
    share_of_adiabat = np.array([math.erf(depth / cooled_km) for depth in depth_km])
    celsius = (_POTENTIAL_TEMPERATURE_C + _ADIABAT_C_PER_KM * depth_km) * share_of_adiabat

    enthalpy_kj_mol = _ACTIVATION_ENERGY_KJ_MOL + _ACTIVATION_VOLUME_CM3_MOL * pressure_gpa
    thermal_kj_mol = _GAS_CONSTANT_KJ_MOL_K * (celsius + _ZERO_CELSIUS_K)
    activation = _FREQUENCY_EXPONENT * enthalpy_kj_mol / thermal_kj_mol
    inverse_q = np.exp(-activation) / _Q_PREFACTOR + 1 / _LID_Q_MU

    elastic_vs = _PERIDOTITE_VS_KM_S + _VS_PER_GPA * pressure_gpa - _VS_FALL_PER_C * celsius
    relaxation = inverse_q / (2 * math.tan(math.pi * _FREQUENCY_EXPONENT / 2))
    vs = elastic_vs * (1 - relaxation)
    vp = vs * (_COLD_VP_VS + _HOT_VP_VS_GAIN * share_of_adiabat)
    density = _PERIDOTITE_DENSITY_G_CM3 * (
        1 - _EXPANSIVITY_PER_C * celsius + pressure_gpa / _BULK_MODULUS_GPA
    )
    return np.column_stack([vp, vs, density, inverse_q])
