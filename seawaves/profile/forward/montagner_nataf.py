"""The 2θ and 4θ terms of phase velocity, to first order in the fabric (Montagner and Nataf 1986).

A wave that travels toward the azimuth θ feels a weak fabric as a change of the five moduli:

    Rayleigh    δL =  Gc cos 2θ + Gs sin 2θ
                δA =  Bc cos 2θ + Bs sin 2θ + Ec cos 4θ + Es sin 4θ
                δF =  Hc cos 2θ + Hs sin 2θ
    Love        δL = −Gc cos 2θ − Gs sin 2θ
                δN = −Ec cos 4θ − Es sin 4θ

A Love wave moves the rock across its path, so it is fast across the fabric: hence its minus signs. With the
kernels K_X = ∂ln c / ∂ln X of the transversely isotropic model, at each knot and at a fixed period,
δc/c = Σ K_X δX/X over the knots. So the cosine terms of δc/c are

    Rayleigh 2θ    Σ K_L Gc/L + K_A Bc/A + K_F Hc/F
    Rayleigh 4θ    Σ K_A (N/A) Ec/N
    Love 2θ       −Σ K_L Gc/L
    Love 4θ       −Σ K_N Ec/N

and the sine terms are the same with Gs, Bs, Hs and Es. They are fractions of c0, from zero to peak.

These are equations 11 to 13 of Russell et al. (2019), who leave out the small Rayleigh 4θ term. Their kernels
are those of an eigenfrequency, and have a factor c/U, with U the group velocity, that ours already hold.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from mineos_wrap import EarthModel, Material
from mineos_wrap.material import COLUMNS
from mineos_wrap.material import MODULI as DENSITY_AND_MODULI
from seawaves.arrays import Array


class Effect(NamedTuple):
    """One product in the sums above: δX/X = ``scale`` × a term of the fabric."""

    term: str
    """One of the `FABRIC_TERMS`."""
    modulus: str
    """X, through whose kernel it acts."""
    scale: Array | int


def effects(model: EarthModel, wave: str, order: int, part: str) -> list[Effect]:
    """Return the products that make the cosine (`part` "c") or sine ("s") term of one wave and order."""
    match wave, order:
        case "rayleigh", 2:
            return [Effect(f"g{part}", "L", 1), Effect(f"b{part}", "A", 1), Effect(f"h{part}", "F", 1)]
        case "rayleigh", 4:
            # E is stated as a share of N, but a Rayleigh wave feels it as a change of A.
            return [Effect(f"e{part}", "A", model.N / model.A)]
        case "love", 2:
            return [Effect(f"g{part}", "L", -1)]
        case "love", 4:
            return [Effect(f"e{part}", "N", -1)]
    raise KeyError((wave, order))


def with_moduli_changed(model: EarthModel, d_ln: Mapping[str, Array]) -> EarthModel:
    """Return a model whose moduli are exp(d_ln) times these at each knot. One that is not named stays."""
    unchanged = np.zeros(model.radius_km.size)
    table = np.column_stack([d_ln.get(name, unchanged) for name in DENSITY_AND_MODULI])
    material = Material.from_moduli(model.radius_km, model.moduli * np.exp(table), model.q_mu, model.q_kappa)
    return model.replace(**{name: getattr(material, name) for name in COLUMNS})
