"""A generic oceanic plate, for sites of which little is known but the depth of the water."""

from __future__ import annotations

import math

import numpy as np

from mineos_wrap.building import model_from_depths, reference_model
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

_OLDEST_MA = 350.0
_THICKEST_SEDIMENT_KM = 20.0
# A ridge has a lid too, because hydrothermal flow cools it faster than conduction would.
_YOUNGEST_LID_MA = 1.0
# Older plates stop thickening.
_OLDEST_LID_MA = 100.0

# Depth below the basement, Vp, Vs and density. Porous lavas and dykes lie on gabbro, as at the
# Ngendei site (Shearer and Orcutt 1986, table 1) and under NoMelt (Russell et al. 2019, figure 7).
_CRUST = np.array(
    [
        [0.0, 4.8, 2.6, 2.55],
        [0.75, 5.9, 3.2, 2.72],
        [1.5, 6.6, 3.6, 2.85],
        [6.2, 7.1, 3.9, 3.00],
    ]
)
_CRUST_Q_MU, _SEDIMENT_Q_MU, _LID_Q_MU = 400.0, 100.0, 600.0
_Q_KAPPA = 57823.0  # PREM's

# The plate's own mantle gives way to PREM's between these depths.
_BLEND_TOP_KM, _BLEND_BOTTOM_KM = 200.0, 390.0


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

    Raises
    ------
    ModelError
        If a value is one that no seafloor has.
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
    crust = np.column_stack([_CRUST, np.full(len(_CRUST), _CRUST_Q_MU)])
    crust[:, 0] += sediment_km
    layers = [crust, _mantle(crust[-1, 0], water_depth_km, age_ma, prem)]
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
    """Return rows of depth, Vp, Vs, density and Qμ, for mud that compacts with depth."""
    depth_km = thickness_km * np.array([0.0, 0.1, 0.25, 0.5, 0.75, 1.0])
    seafloor_vs, stiffest_vs = 0.2, 1.95
    vs = np.minimum(np.sqrt(seafloor_vs**2 + COMPACTION_KM_S2 * depth_km), stiffest_vs)
    vp = 1.6 + MUDROCK_SLOPE * (vs - seafloor_vs)
    # Porosity falls by a factor of e in 2 km, from 0.6; the grains weigh 2.65 and the water 1.03 g/cm³.
    porosity = 0.6 * np.exp(-depth_km / 2.0)
    density = 2.65 * (1 - porosity) + 1.03 * porosity
    return np.column_stack([depth_km, vp, vs, density, np.full(depth_km.size, _SEDIMENT_Q_MU)])


def _mantle(moho_km: float, water_depth_km: float, age_ma: float, prem: EarthModel) -> Array:
    """Return rows of depth below the seafloor, Vp, Vs, density and Qμ."""
    bottom_km = _BLEND_BOTTOM_KM - water_depth_km
    depth_km = moho_km + (bottom_km - moho_km) * np.linspace(0, 1, 36) ** 2
    pressure_gpa = 0.033 * depth_km

    # Half-space cooling, T = Tm erf(z / 2√(κt)), plus the adiabat. κ = 1e-6 m²/s is 31.6 km²/Ma.
    cooled_km = 2 * math.sqrt(31.6 * np.clip(age_ma, _YOUNGEST_LID_MA, _OLDEST_LID_MA))
    warmth = np.array([math.erf(depth / cooled_km) for depth in depth_km])
    celsius = (1350.0 + 0.4 * depth_km) * warmth

    # Loss is thermally activated: Q = Q0 exp(α (E + PV) / RT), with α = 0.25, E = 400 kJ/mol and
    # V = 6 cm³/mol. Q0 gives PREM's 80 at 150 km in hot mantle.
    alpha, gas_constant = 0.25, 8.314e-3
    activation = alpha * (400.0 + 6.0 * pressure_gpa) / (gas_constant * (celsius + 273.15))
    loss = np.exp(-activation) / 0.04 + 1 / _LID_Q_MU

    # Peridotite, linear in pressure and temperature, then relaxed by δV/V = −cot(πα/2) / 2Q.
    elastic_vs = 4.74 + 0.038 * pressure_gpa - 3.8e-4 * celsius
    vs = elastic_vs * (1 - loss / (2 * math.tan(math.pi * alpha / 2)))
    vp = vs * (1.76 + 0.05 * warmth)
    density = 3.34 * (1 - 3e-5 * celsius + pressure_gpa / 130.0)

    own = np.column_stack([vp, vs, density, loss])
    joint = prem.at([_BLEND_BOTTOM_KM])
    deep = np.concatenate([joint.vpv_km_s, joint.vsv_km_s, joint.density_g_cm3, 1 / joint.q_mu])
    share = np.clip((depth_km - _BLEND_TOP_KM) / (bottom_km - _BLEND_TOP_KM), 0, 1) ** 2
    vp, vs, density, loss = (own + share[:, None] * (deep - own[-1])).T
    return np.column_stack([depth_km, vp, vs, density, 1 / loss])
