"""From a vector of unknowns to a plate, and from a plate's derivatives back to the unknowns."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mineos_wrap import EarthModel, ModelError
from mineos_wrap.material import COLUMNS
from seawaves.inverse import Prior, join_priors
from seawaves.inverse.priors import Array
from seawaves.profile.extent import Extent
from seawaves.profile.fields import Field
from seawaves.profile.plate import FABRIC_TERMS, MODULI, Derivatives, Plate

LAYERS = ("water", "sediments", "crust")
"""The unknown of each is the change in the logarithm of its thickness, which so stays positive."""

_DEEP_SPACING = 0.15  # of the depth
_MATERIAL = ("vsv", "vp", "xi", "eta", "sediment_vs")


@dataclass(frozen=True, eq=False, repr=False)
class Parameters:
    """The unknowns of a depth inversion, laid end to end in one vector.

    vsv, vp (as Vp/Vs), xi, eta and sediment_vs are changes in a logarithm. Vpv follows Vsv and Vph follows Vsh
    (Russell et al. 2019, section 5.1), except in the sediments, whose Vp is held.

    Attributes
    ----------
    start : EarthModel
    extent : Extent
    fields : tuple of Field
    ratios : mapping
        b_over_g and h_over_g, where they are not unknowns.
    vph_follows_vsh : bool
        False makes Vph follow Vsv, so that Rayleigh waves alone cannot seem to measure ξ.
    """

    start: EarthModel
    extent: Extent
    fields: tuple[Field, ...]
    ratios: Mapping[str, float]
    vph_follows_vsh: bool = True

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
    def wanted(self) -> frozenset[str]:
        """The keys of `Derivatives` that `jacobian` uses."""
        names = set(self.slices)
        moduli = MODULI if names & set(_MATERIAL) else ()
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
        where = self.extent.interfaces
        start_km = (where.seafloor_km, where.basement_km, where.moho_km - where.basement_km)
        nothing = np.zeros((*vector.shape[:-1], 1))
        changes = [vector[..., self.slices[name]] if name in self.slices else nothing for name in LAYERS]
        return np.exp(np.concatenate(changes, axis=-1)) * start_km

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
        if self.wanted <= set(FABRIC_TERMS):
            return Plate(self.start, fabric)
        start = self.start
        speed, soft, split = np.exp(at["vsv"]), np.exp(at["sediment_vs"]), np.exp(at["xi"] / 2)
        sinking = (self.thickness_km(vector) - self._start_thickness_km) @ self._stretch
        model = start.replace(
            radius_km=start.radius_km - sinking,
            vsv_km_s=start.vsv_km_s * speed * soft,
            vsh_km_s=start.vsh_km_s * speed * soft * split,
            vpv_km_s=start.vpv_km_s * speed * np.exp(at["vp"]),
            vph_km_s=start.vph_km_s * speed * np.exp(at["vp"]) * (split if self.vph_follows_vsh else 1),
            eta=start.eta * np.exp(at["eta"]),
        )
        return Plate(model, fabric)

    def jacobian(self, vector: Array, plate: Plate, derivatives: Derivatives, rows: int) -> Array:
        """Return the derivatives of some rows with respect to the vector."""
        matrix = np.zeros((rows, vector.size))
        for field in self.fields:
            block = matrix[:, self.slices[field.name]]
            for key, factor in self._chain(field, vector, plate).items():
                if key in derivatives and field.knots.size:
                    block += derivatives[key][:, field.knots] * factor
                elif key in derivatives:
                    block[:, 0] += derivatives[key] @ factor
        return matrix

    def _chain(self, field: Field, vector: Array, plate: Plate) -> Mapping[str, Array | float]:
        """Return how much each key of `Derivatives` changes for a unit change of a field."""
        name = field.name
        if name in ("xi", "vp", "sediment_vs"):
            # F = η (A − 2L), so it follows A and L by these shares.
            shear, compression = plate.model.vsv_km_s[field.knots], plate.model.vph_km_s[field.knots]
            by_a = 1 / (1 - 2 * (shear / compression) ** 2)
            if name == "vp":
                return {"A": 2.0, "C": 2.0, "F": 2 * by_a}
            if name == "sediment_vs":
                return {"L": 2.0, "N": 2.0, "F": 2 * (1 - by_a)}
            return {"N": 1.0, "A": 1.0, "F": by_a} if self.vph_follows_vsh else {"N": 1.0}
        if name == "vsv":
            return dict.fromkeys(MODULI, 2.0)
        if name == "eta":
            return {"F": 1.0}
        if name in LAYERS:
            layer = LAYERS.index(name)
            return {"depth": self.thickness_km(vector)[layer] * self._stretch[layer]}
        if name in self.ratios:
            return {name[0] + part: plate.fabric["g" + part] for part in "cs"}
        if name[0] == "g":
            return {name: 1.0} | {letter + name[1]: self.ratio(vector, f"{letter}_over_g") for letter in "bh"}
        return {name: 1.0}

    def _at_knots(self, vector: Array) -> dict[str, Array]:
        values = dict.fromkeys((*_MATERIAL, *FABRIC_TERMS), np.zeros(self.start.radius_km.size))
        for field in self.fields:
            if field.knots.size:
                values[field.name] = np.zeros(self.start.radius_km.size)
                values[field.name][field.knots] = vector[self.slices[field.name]]
        return values

    @cached_property
    def _start_thickness_km(self) -> Array:
        return self.thickness_km(self.prior.mean)

    @cached_property
    def _stretch(self) -> Array:
        """How far each knot sinks when a layer thickens by 1 km; the mantle solved for takes up the change."""
        edges = np.cumsum([0.0, *self._start_thickness_km])
        depth, bottom = self.start.depth_km, edges[1] + self.extent.bottom_km
        fading = np.interp(depth, [edges[3], bottom], [1.0, 0.0])
        return np.array([np.interp(depth, edges[i : i + 2], [0.0, 1.0]) * fading for i in range(3)])
