"""From a vector of unknowns to a plate, and from a plate's derivatives back to the unknowns."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mineos_wrap import EarthModel, Material, ModelError
from mineos_wrap.material import COLUMNS
from mineos_wrap.ocean import MUDROCK_SLOPE
from seawaves.arrays import Array
from seawaves.inverse import Prior, join_priors
from seawaves.profile.model.extent import Extent
from seawaves.profile.model.fields import Field
from seawaves.profile.model.interfaces import Interfaces
from seawaves.profile.model.layers import LAYERS, compaction, thickened
from seawaves.profile.model.plate import FABRIC_TERMS, MODULI, Derivatives, Plate, sided_depth_km

_DEEP_SPACING = 0.15  # of the depth
MATERIAL = ("vsv", "vp", "xi", "eta", "sediment_vs", "sediment_vp")
"""The fields that change the five moduli."""
ONE_D = (*MATERIAL, *LAYERS)
"""The fields of the 1-D model. They come before those of the fabric."""


@dataclass(frozen=True, eq=False, repr=False)
class Parameters:
    """The unknowns of a depth inversion, laid end to end in one vector.

    vsv, vp (as Vp/Vs), xi, eta, sediment_vs and sediment_vp are changes in a logarithm. Vpv follows Vsv and Vph
    follows Vsh (Russell et al. 2019, section 5.1). water, sediments and crust change the `LAYERS`' thicknesses.
    `changed` has the equations. A field whose prior has no width is held at its mean.

    Attributes
    ----------
    start : EarthModel
    extent : Extent
    fields : tuple of Field
    ratios : mapping
        b_over_g and h_over_g, where they are not unknowns.
    vph_follows_vsh : bool
        False makes Vph follow Vsv, so that Rayleigh waves alone cannot seem to measure ξ.
    layer_sigmas_km : tuple
        The standard deviations of the `LAYERS`' thicknesses, which `thickened` needs.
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
        """Where each field lies in the vector."""
        ends = np.cumsum([0, *(field.prior.size for field in self.fields)])
        return {field.name: slice(ends[i], ends[i + 1]) for i, field in enumerate(self.fields)}

    @cached_property
    def components(self) -> dict[str, slice]:
        """Where each field that is free lies among the prior's standard normal variables."""
        ends = np.cumsum([0, *(field.prior.rank for field in self.fields)])
        return {
            field.name: slice(ends[i], ends[i + 1]) for i, field in enumerate(self.fields) if field.prior.rank
        }

    @cached_property
    def wanted(self) -> frozenset[str]:
        """The keys of `Derivatives` that `jacobian` uses."""
        names = set(self.components)
        moduli = MODULI if names & set(MATERIAL) else ()
        fabric = FABRIC_TERMS if names & set(FABRIC_TERMS) else ()
        return frozenset([*moduli, *fabric, *(["depth"] if names & set(LAYERS) else [])])

    def depth_km(self, field: Field) -> Array:
        """Return the depths of a field's knots below the seafloor, in the starting model."""
        return np.round(self.start.depth_km[field.knots] - self.extent.interfaces.seafloor_km, 6)

    def ratio(self, vector: Array, name: str) -> Array:
        """Return b_over_g or h_over_g for one vector or a stack of them, with a last axis of one."""
        if name in self.slices:
            return vector[..., self.slices[name]]
        return np.full((*vector.shape[:-1], 1), self.ratios[name])

    def thickness_km(self, vector: Array) -> Array:
        """Return the thicknesses of `LAYERS` along a last axis."""
        return np.concatenate([self._layer(vector, name)[0] for name in LAYERS], axis=-1)

    def interfaces(self, vector: Array) -> Interfaces:
        """Return the seafloor, basement and Moho of one vector."""
        water, sediments, crust = self.thickness_km(vector).tolist()
        return Interfaces(water, round(sediments, 6), round(sediments + crust, 6))

    def holding(self, vector: Array, names: Collection[str]) -> "Parameters":
        """Return the same unknowns, with the named ones held at their values in a vector."""
        fields = tuple(
            replace(field, prior=Prior(vector[self.slices[field.name]], np.zeros((field.prior.size, 0))))
            if field.name in names
            else field
            for field in self.fields
        )
        return replace(self, fields=fields)

    def thinned(self) -> "Parameters":
        """Return the same unknowns in a model with fewer knots in the regions below them, which is quicker."""
        start, first = (
            self.start,
            min(int(field.knots.min(initial=self.start.radius_km.size)) for field in self.fields),
        )
        jump = np.diff(start.radius_km, prepend=0.0) == 0
        region = np.cumsum(jump)
        deep = (region < region[min(first, region.size - 1)]) & (start.depth_km > 1.5 * self.extent.bottom_km)
        passed = np.floor(np.log(start.depth_km.clip(1)) / _DEEP_SPACING)
        kept = ~deep | jump | np.append(jump[1:], True) | (np.diff(passed, prepend=0) != 0)
        fields = tuple(replace(field, knots=field.knots - np.sum(~kept)) for field in self.fields)
        try:
            return replace(
                self,
                start=start.replace(**{name: getattr(start, name)[kept] for name in COLUMNS}),
                fields=fields,
            )
        except ModelError:  # a spline through the fewer knots overshoots
            return self

    def plate(self, vector: Array) -> Plate:
        """Return the plate for a vector of unknowns. An impossible one raises `ModelError`."""
        at = self._at_knots(vector)
        fabric = {name: at[name] for name in FABRIC_TERMS}
        for letter in "bh":
            for part in "cs":
                fabric[letter + part] = (
                    at[letter + part] + self.ratio(vector, f"{letter}_over_g") * at["g" + part]
                )
        if not self.slices.keys() & set(ONE_D):
            return Plate(self.start, fabric)
        start, thickness_km = self.start, self.thickness_km(vector)
        sinking = (thickness_km - self.extent.interfaces.thickness_km) @ self._stretch
        rock = self.changed(start, sided_depth_km(start), at, thickness_km[1])
        return Plate(start.replace(radius_km=start.radius_km - sinking, **rock), fabric, start)

    def changed(
        self, start: Material, depth_km: Array, at: Mapping[str, Array], sediments_km: Array
    ) -> dict[str, Array]:
        """Return the four velocities and η, given the start's material and each field at some of its depths.

        Below the sediments, with each field's name standing for its value:

            Vsv = Vsv₀ exp(vsv)         Vsh = Vsh₀ exp(vsv + xi / 2)         η = η₀ exp(eta)
            Vpv = Vpv₀ exp(vsv + vp)    Vph = Vph₀ exp(vsv + vp + xi / 2)

        In them, Vs = Vs₀ exp(sediment_vs) times their `compaction`, and Vp follows the mudrock line:
        Vp = Vp₀ exp(sediment_vp) + 1.16 (Vs − Vs₀).
        """
        soft = np.exp(at["sediment_vs"]) * self._compaction(depth_km, sediments_km)[0]
        stiffening_km_s = MUDROCK_SLOPE * start.vsv_km_s * (soft - 1)
        shear = np.exp(at["vsv"]) * soft
        compression = np.exp(at["vsv"] + at["vp"] + at["sediment_vp"])
        split = np.exp(at["xi"] / 2)
        return {
            "vsv_km_s": start.vsv_km_s * shear,
            "vsh_km_s": start.vsh_km_s * shear * split,
            "vpv_km_s": start.vpv_km_s * compression + stiffening_km_s,
            "vph_km_s": start.vph_km_s * compression * (split if self.vph_follows_vsh else 1)
            + stiffening_km_s,
            "eta": start.eta * np.exp(at["eta"]),
        }

    def jacobian(self, vector: Array, plate: Plate, derivatives: Derivatives, rows: int) -> Array:
        """Return the derivatives of some rows with respect to the vector."""
        matrix = np.zeros((rows, vector.size))
        for field in filter(lambda field: field.prior.rank, self.fields):
            block = matrix[:, self.slices[field.name]]
            for key, factor in self._chain(field, vector, plate).items():
                if key in derivatives and field.knots.size:
                    block += derivatives[key][:, field.knots] * factor
                elif key in derivatives:
                    block[:, 0] += derivatives[key] @ factor
        return matrix

    def _chain(self, field: Field, vector: Array, plate: Plate) -> Mapping[str, Array | float]:
        """Return how much each key of `Derivatives` changes for a unit change of a field."""
        name, model = field.name, plate.model
        knots = field.knots if field.knots.size else np.arange(model.radius_km.size)

        def through(d_ln_vs: Array | float, d_ln_vp: Array | float) -> dict[str, Array | float]:
            # F = η (A − 2L), so it follows A and L by these shares.
            by_a = 1 / (1 - 2 * (model.vsv_km_s[knots] / model.vph_km_s[knots]) ** 2)
            d_ln_l, d_ln_a = 2 * d_ln_vs, 2 * d_ln_vp
            return {
                "L": d_ln_l,
                "N": d_ln_l,
                "A": d_ln_a,
                "C": d_ln_a,
                "F": by_a * d_ln_a + (1 - by_a) * d_ln_l,
            }

        def mudrock() -> Array:
            return MUDROCK_SLOPE * model.vsv_km_s[knots] / model.vpv_km_s[knots]

        if name == "vp":
            return through(0.0, 1.0)
        if name == "xi":
            by_vph = through(0.0, 0.5 * self.vph_follows_vsh)
            return {"N": 1.0, "A": by_vph["A"], "F": by_vph["F"]}
        if name == "sediment_vs":
            return through(1.0, mudrock())
        if name == "sediment_vp":
            own_km_s = self.start.vpv_km_s[knots] * np.exp(vector[self.slices[name]])
            return through(0.0, own_km_s / model.vpv_km_s[knots])
        if name == "vsv":
            return dict.fromkeys(MODULI, 2.0)
        if name == "eta":
            return {"F": 1.0}
        if name in LAYERS:
            thickness_km, slope = self._layer(vector, name)
            sinking = {"depth": slope * self._stretch[LAYERS.index(name)]}
            if name != "sediments":
                return sinking
            d_ln_vs = slope * self._compaction(sided_depth_km(self.start), thickness_km)[1]
            return {**sinking, **through(d_ln_vs, d_ln_vs * mudrock())}
        if name in self.ratios:
            return {name[0] + part: plate.fabric["g" + part] for part in "cs"}
        if name[0] == "g":
            return {name: 1.0} | {letter + name[1]: self.ratio(vector, f"{letter}_over_g") for letter in "bh"}
        return {name: 1.0}

    def _at_knots(self, vector: Array) -> dict[str, Array]:
        values = dict.fromkeys((*MATERIAL, *FABRIC_TERMS), np.zeros(self.start.radius_km.size))
        for field in self.fields:
            if field.knots.size:
                values[field.name] = np.zeros(self.start.radius_km.size)
                values[field.name][field.knots] = vector[self.slices[field.name]]
        return values

    def _layer(self, vector: Array, name: str) -> tuple[Array, Array]:
        """Return one layer's thickness and its derivative by its unknown, each with a last axis of one."""
        number = LAYERS.index(name)
        start_km = self.extent.interfaces.thickness_km[number]
        if name not in self.slices:
            return np.full((*vector.shape[:-1], 1), start_km), np.zeros((*vector.shape[:-1], 1))
        return thickened(start_km, self.layer_sigmas_km[number], vector[..., self.slices[name]])

    def _compaction(self, depth_km: Array, sediments_km: Array) -> tuple[Array, Array]:
        """Return `compaction` in the sediments, unless their speed is held."""
        start_km = self.extent.interfaces.basement_km
        if "sediment_vs" not in self.slices:
            return np.ones_like(depth_km), np.zeros_like(depth_km)
        share = np.where((depth_km > 0) & (depth_km < start_km), depth_km / start_km, 0.0)
        return compaction(self.start.vsv_km_s[~self.start.fluid][-1], share, start_km, sediments_km)

    @cached_property
    def _stretch(self) -> Array:
        """How far each knot sinks when a layer thickens by 1 km; the mantle solved for takes up the change."""
        edges = np.cumsum([0.0, *self.extent.interfaces.thickness_km])
        depth, bottom = self.start.depth_km, edges[1] + self.extent.bottom_km
        fading = np.interp(depth, [edges[3], bottom], [1.0, 0.0])
        return np.array([np.interp(depth, edges[i : i + 2], [0.0, 1.0]) * fading for i in range(3)])
