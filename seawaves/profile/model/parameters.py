"""From a vector of unknowns to a plate. chain_rule.py has the derivatives of this map."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mineos_wrap import EarthModel, Material
from mineos_wrap.ocean import MUDROCK_SLOPE
from seawaves.arrays import Array
from seawaves.inverse import Prior, join_priors
from seawaves.profile.model.depths import DEPTH_DECIMALS
from seawaves.profile.model.extent import Extent
from seawaves.profile.model.fields import Field
from seawaves.profile.model.interfaces import Interfaces
from seawaves.profile.model.layers import LAYERS, compaction, sinking_per_km, thickened
from seawaves.profile.model.plate import FABRIC_TERMS, Plate, sided_depth_km

MATERIAL = ("vsv", "vp", "xi", "eta", "sediment_vs", "sediment_vp")
"""The fields that change the five moduli."""
ONE_D = (*MATERIAL, *LAYERS)
"""The fields of the 1-D model. They come before those of the fabric."""


@dataclass(frozen=True, eq=False, repr=False)
class Parameters:
    """The unknowns of a depth inversion, laid end to end in one vector, and the plate that they describe.

    `profile_problem` makes one. Below, a field's name stands for its value at a knot, which is zero where
    the field is absent, and ₀ marks the start. `plate` takes three steps.

    1. The rock changes at each knot. Its fields are changes in a logarithm, so that speeds stay positive.
       Below the sediments,

           Vsv = Vsv₀ exp(vsv)           Vpv = Vpv₀ exp(vsv + vp)             η = η₀ exp(eta)
           Vsh = Vsh₀ exp(vsv + xi/2)    Vph = Vph₀ exp(vsv + vp + xi/2).

       So xi changes ln ξ and vp changes ln(Vp/Vs). Surface waves hardly tell Vp apart, so Vpv follows Vsv
       and Vph follows Vsh (Russell et al. 2019, section 5.1). In the sediments, with k the factor by which
       a thicker pile is more compacted, and 1.16 the slope of the mudrock line,

           Vs = Vs₀ k exp(sediment_vs)    Vp = Vp₀ exp(sediment_vp) + 1.16 (Vs − Vs₀).

    2. The knots move. The fields water, sediments and crust each add about their value, in km, to the
       thickness of that layer, through a softplus function that keeps it positive. The knots spread out
       evenly in the layer, and the mantle above ``extent.bottom_km`` is squeezed to make room.

    3. The fabric is laid on. The fields gc, gs, ec and es are Gc/L, Gs/L, Ec/N and Es/N themselves, and

           Bc/A = b_over_g gc + bc        Hc/F = h_over_g gc + hc,

       and likewise the sine terms (Russell et al. 2019, section 5.2, who have only the first term).

    Density and Q are those of the start.

    Attributes
    ----------
    start : EarthModel
        The centre of the prior: the plate of a vector whose 1-D fields are all zero.
    extent : Extent
        The depths between which the fields lie.
    fields : tuple of Field
        In their order in the vector. One whose prior has no width is held at its mean.
    ratios : mapping
        b_over_g and h_over_g, for where they are not fields.
    vph_follows_vsh : bool
        False makes Vph follow Vsv, so that Rayleigh waves alone cannot seem to measure ξ.
    layer_sigmas_km : tuple of float
        The prior standard deviations of the thicknesses of the water, sediments and crust, in km. They set
        the scale of each softplus.

    Examples
    --------
    The plate that is 2 % faster than the start in all its basement and mantle:

    >>> import mineos_wrap
    >>> import seawaves
    >>> start = mineos_wrap.ocean_model(5.0)
    >>> data = seawaves.profile.predict_harmonics(start, {("rayleigh", 0): [20, 50]}, c0_sigma_km_s=0.01)
    >>> parameters = seawaves.profile.profile_problem(start, data, seawaves.profile.RadialSettings()).parameters
    >>> vector = parameters.prior.mean.copy()
    >>> vector[parameters.slices["vsv"]] = 0.02
    >>> plate = parameters.plate(vector)
    >>> at_50_km = plate.weights_at(50)
    >>> print(f"{(at_50_km @ plate.model.vsv_km_s) / (at_50_km @ parameters.start.vsv_km_s):.3f}")
    1.020
    """

    start: EarthModel
    extent: Extent
    fields: tuple[Field, ...]
    ratios: Mapping[str, float]
    vph_follows_vsh: bool = True
    layer_sigmas_km: tuple[float, ...] = (0.0, 0.0, 0.0)

    def __repr__(self) -> str:
        return f"<Parameters {', '.join(self.slices)}: {self.prior.rank} independent>"

    @cached_property
    def prior(self) -> Prior:
        """The prior of the whole vector."""
        return join_priors(*(field.prior for field in self.fields))

    @cached_property
    def slices(self) -> dict[str, slice]:
        """Where each field lies in the vector, by its name."""
        return _end_to_end({field.name: field.prior.size for field in self.fields})

    @cached_property
    def components(self) -> dict[str, slice]:
        """Where each field that is free lies among the prior's standard normal variables, by its name."""
        return _end_to_end({field.name: field.prior.rank for field in self.fields if field.prior.rank})

    def plate(self, vector: Array) -> Plate:
        """Return the plate of a vector of unknowns, by the three steps that the class describes.

        Parameters
        ----------
        vector : ndarray, shape (unknowns,)
            The unknowns, in the order of `slices`.

        Returns
        -------
        Plate

        Raises
        ------
        mineos_wrap.ModelError
            If no such rock can exist.
        """
        start = self.start
        at_knots = self._at_knots(vector)
        fabric = self._fabric(vector, at_knots)
        if self.slices.keys().isdisjoint(ONE_D):
            return Plate(start, fabric)

        thickness_km = self.thickness_km(vector)
        sediments_km = thickness_km[LAYERS.index("sediments")]
        rock = self.changed(start, self._sided_depth_km, at_knots, sediments_km)

        thickening_km = thickness_km - self.extent.interfaces.thickness_km
        sinking_km = thickening_km @ self._sinking_per_km
        model = start.replace(radius_km=start.radius_km - sinking_km, **rock)
        return Plate(model, fabric, unmoved=start)

    def changed(
        self, start: Material, depth_km: Array, at: Mapping[str, Array], sediments_km: Array
    ) -> dict[str, Array]:
        """Return the rock at some points of the start, after step 1 of those that the class describes.

        Parameters
        ----------
        start : Material
            The start's rock at those points.
        depth_km : ndarray
            Their depths in km below the start's seafloor.
        at : mapping of ndarray
            The values there of vsv, vp, xi, eta, sediment_vs and sediment_vp.
        sediments_km : ndarray
            The new thickness of the sediments. All of these arrays are broadcast together.

        Returns
        -------
        dict of ndarray
            vsv_km_s, vsh_km_s, vpv_km_s, vph_km_s and eta.
        """
        # The sediments' fields are zero below them, and the others are zero in them. So one formula serves.
        sediment_vs_factor = np.exp(at["sediment_vs"])
        if "sediment_vs" in self.slices:  # sediments whose speed is held do not compact either
            compacted, _ = compaction(self.start, self.extent.interfaces.basement_km, depth_km, sediments_km)
            sediment_vs_factor = sediment_vs_factor * compacted
        mudrock_km_s = MUDROCK_SLOPE * start.vsv_km_s * (sediment_vs_factor - 1)

        vs_factor = np.exp(at["vsv"]) * sediment_vs_factor
        vp_factor = np.exp(at["vsv"] + at["vp"] + at["sediment_vp"])
        vsh_over_vsv = np.exp(at["xi"] / 2)  # ξ is the square of this ratio
        vph_over_vpv = vsh_over_vsv if self.vph_follows_vsh else 1
        return {
            "vsv_km_s": start.vsv_km_s * vs_factor,
            "vsh_km_s": start.vsh_km_s * vs_factor * vsh_over_vsv,
            "vpv_km_s": start.vpv_km_s * vp_factor + mudrock_km_s,
            "vph_km_s": start.vph_km_s * vp_factor * vph_over_vpv + mudrock_km_s,
            "eta": start.eta * np.exp(at["eta"]),
        }

    def thickness_km(self, vector: Array) -> Array:
        """Return the thicknesses of the layers.

        Parameters
        ----------
        vector : ndarray, shape (..., unknowns)
            One vector, or a stack of them.

        Returns
        -------
        ndarray, shape (..., 3)
            Of the water, the sediments and the crystalline crust, in km.
        """
        thicknesses_km = []
        layers = zip(LAYERS, self.extent.interfaces.thickness_km, self.layer_sigmas_km, strict=True)
        for name, start_km, sigma_km in layers:
            if name in self.slices:
                thickness_km, _ = thickened(start_km, sigma_km, vector[..., self.slices[name]])
            else:
                thickness_km = _for_each(vector, start_km)
            thicknesses_km.append(thickness_km)
        return np.concatenate(thicknesses_km, axis=-1)

    def interfaces(self, vector: Array) -> Interfaces:
        """Return the depths of the seafloor, basement and Moho.

        Parameters
        ----------
        vector : ndarray, shape (unknowns,)
            The unknowns, in the order of `slices`.

        Returns
        -------
        Interfaces
        """
        water_km, sediments_km, crust_km = self.thickness_km(vector).tolist()
        basement_km = round(sediments_km, DEPTH_DECIMALS)
        moho_km = round(sediments_km + crust_km, DEPTH_DECIMALS)
        return Interfaces(water_km, basement_km, moho_km)

    def ratio(self, vector: Array, name: str) -> Array:
        """Return the ratio of B/A or H/F to G/L, whether it is solved for or held.

        Parameters
        ----------
        vector : ndarray, shape (..., unknowns)
            One vector, or a stack of them.
        name : {"b_over_g", "h_over_g"}
            Which ratio.

        Returns
        -------
        ndarray, shape (..., 1)
        """
        if name in self.slices:
            return vector[..., self.slices[name]]
        return _for_each(vector, self.ratios[name])

    def depth_km(self, field: Field) -> Array:
        """Return the depths at which a field has its values.

        Parameters
        ----------
        field : Field
            One of the `fields`.

        Returns
        -------
        ndarray
            In km below the seafloor of the start, from the top down.
        """
        depth_km = self.start.depth_km[field.knots] - self.extent.interfaces.seafloor_km
        return np.round(depth_km, DEPTH_DECIMALS)

    def holding(self, vector: Array, names: Collection[str]) -> "Parameters":
        """Return the same unknowns, with some held at their values in a vector.

        Parameters
        ----------
        vector : ndarray, shape (unknowns,)
            The unknowns, in the order of `slices`.
        names : collection of str
            The fields to hold.

        Returns
        -------
        held : Parameters
            Its vectors have the same length and order. The held fields have priors of no width.
        """
        fields = []
        for field in self.fields:
            if field.name in names:
                no_freedom = np.zeros((field.prior.size, 0))
                field = replace(field, prior=Prior(vector[self.slices[field.name]], no_freedom))
            fields.append(field)
        return replace(self, fields=tuple(fields))

    def _at_knots(self, vector: Array) -> dict[str, Array]:
        """Return each profile at every knot of the start, with zeros where it is no unknown."""
        values = {name: np.zeros(self.start.radius_km.size) for name in (*MATERIAL, *FABRIC_TERMS)}
        for field in self.fields:
            if field.knots.size:
                values[field.name][field.knots] = vector[self.slices[field.name]]
        return values

    def _fabric(self, vector: Array, at_knots: Mapping[str, Array]) -> dict[str, Array]:
        """Return the `FABRIC_TERMS`, in which B and H have the part that follows G."""
        b_over_g = self.ratio(vector, "b_over_g")
        h_over_g = self.ratio(vector, "h_over_g")
        fabric = {name: at_knots[name] for name in FABRIC_TERMS}
        fabric["bc"] = at_knots["bc"] + b_over_g * at_knots["gc"]
        fabric["bs"] = at_knots["bs"] + b_over_g * at_knots["gs"]
        fabric["hc"] = at_knots["hc"] + h_over_g * at_knots["gc"]
        fabric["hs"] = at_knots["hs"] + h_over_g * at_knots["gs"]
        return fabric

    @cached_property
    def _sinking_per_km(self) -> Array:
        return sinking_per_km(self.start, self.extent)

    @cached_property
    def _sided_depth_km(self) -> Array:
        return sided_depth_km(self.start)


def _end_to_end(lengths: Mapping[str, int]) -> dict[str, slice]:
    """Return where each of some blocks lies when they follow one another."""
    slices = {}
    first = 0
    for name, length in lengths.items():
        slices[name] = slice(first, first + length)
        first += length
    return slices


def _for_each(vectors: Array, value: float) -> Array:
    """Return a held number in the shape that it would have as an unknown of these vectors."""
    return np.full((*vectors.shape[:-1], 1), value)
