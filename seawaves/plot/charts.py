"""What every map has: a true shape, a scale bar, the stations, the coast or the seafloor, and any anisotropy bars.

A `Chart` is one piece of the Earth and the way that it is laid on the page. It can be drawn on many panels.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.offsetbox import AnchoredOffsetbox, AuxTransformBox, TextArea, VPacker
from matplotlib.patheffects import AbstractPathEffect, withStroke
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.typing import ArrayLike

from seawaves.arrays import Array
from seawaves.geodesy import LocalFrame, destination, geodesic
from seawaves.plot.coast import coast_near
from seawaves.plot.style import DIVERGING, SEQUENTIAL, literal

SMALL_PT = 6.5
"""The type inside a map. Journals ask for 6 pt or more."""
STATION_LOOK: dict[str, Any] = {"marker": "^", "ls": "", "mfc": "white", "mec": "k", "mew": 0.4}
STATION_MARGIN = 0.14
"""The room around a map of stations alone, as a share of it, which holds their names and the scale bar."""

_MOST_STRETCH = 0.1
"""Axes in degrees are used while a degree of longitude keeps its length to this fraction over the whole map."""
_MOST_TURN = 0.2
"""In radians, about 11°. If the meridians converge by more, degrees will not do, and parallels are drawn."""
_EARTH_RADIUS_KM = 6371.0
_NARROWEST = 0.5
"""No side of a map is shorter than this share of the other, so that a line of stations has room for a scale."""
_LEAST_SIDE_KM = 0.1
_LONE_STATION_SIDE_KM = 200.0
"""One place has no extent of its own. This much shows its surroundings."""
_LEAST_COAST_KM = 15.0
"""The coast is good to a few kilometres, so on a smaller map it would mislead."""
_SCALE_BAR_SHARE = 0.3
_STATION_PT = (1.5, 4.0)
_STATION_SHARE = 0.28
"""A station's mark is this share of the gap between neighbours on the page, within `_STATION_PT`, to hide little."""
_DOT_PT = (3.0, 7.0)
_DOTS_ACROSS_PT = 60.0
"""A dot that carries a colour is this over the root of their number, within `_DOT_PT`."""
_COLOURED_SHARE = 0.98
"""The colours of delays span this share of the stations, so that a wild one does not wash out the rest."""
_NAMED_MARK_PT = 7.0
"""The room that a name leaves for a station's mark."""
_NAME_OFFSET_PT = 7.0
_LETTER_WIDTH = 0.7
"""That of a capital or a digit, over the size of the type."""
_SEAFLOOR_LOOK: dict[str, Any] = {"colors": "0.35", "linewidths": 0.3, "linestyles": "solid"}
_HALO: list[AbstractPathEffect] = [withStroke(linewidth=1.1, foreground="white", alpha=0.45)]
"""With it a thin dark line shows on dark colours too."""
_LEAST_RELIEF_KM = 0.01
_BAR_PT = 1.0
_BARS_ACROSS = 12
"""A bar of the key's strength is as long as the map's longer side over this."""
# Fields lie at Matplotlib's own heights, of 2 or less.
_COAST_Z, _KEY_Z, _MARK_Z = 2.2, 2.4, 2.6


class BarKey(NamedTuple):
    """The strength of the bar in a map's corner, the text above it, and what the legend calls the bars."""

    strength: float
    text: str
    name: str


@dataclass(frozen=True)
class Chart:
    """A rectangle on the page, and how places are projected onto it.

    Attributes
    ----------
    frame
        The origin of the projection.
    across, up
        The limits of the axes.
    in_degrees
        Whether the axes are longitude and latitude, with the scale of the origin's latitude. Otherwise they are
        the frame's kilometres.
    azimuth_deg
        What points up the page, if the axes are in kilometres.
    is_placed
        Whether the origin is known. If not, there is no coast.
    """

    frame: LocalFrame
    across: tuple[float, float] = (0.0, 0.0)
    up: tuple[float, float] = (0.0, 0.0)
    in_degrees: bool = False
    azimuth_deg: float = 0.0
    is_placed: bool = True

    @classmethod
    def around(
        cls, latitude: ArrayLike, longitude: ArrayLike, margin: float, *, degrees: bool = True
    ) -> Self:
        """Return a chart of some places, with a margin that is a share of its longer side.

        It is in `degrees` only if that keeps shapes true, which it does not over a wide or a polar region.
        """
        places = np.array([np.ravel(latitude), np.ravel(longitude)], dtype=float)
        latitude, longitude = places[:, np.isfinite(places).all(axis=0)]
        frame = LocalFrame.around(latitude, longitude)
        middle_deg = (latitude.min() + latitude.max()) / 2
        stretch = np.cos(np.radians(latitude)) / np.cos(np.radians(middle_deg))
        from_middle_deg = _beside(longitude, frame.longitude) - frame.longitude
        bend = np.radians(from_middle_deg) * np.sin(np.radians(middle_deg))  # of a parallel, from a geodesic
        if degrees and np.abs(stretch - 1).max() < _MOST_STRETCH and np.abs(bend).max() < _MOST_TURN:
            # The axis keeps to the caller's longitudes, be they past 180° or negative.
            chart = cls(
                LocalFrame(middle_deg, float(_beside(frame.longitude, longitude[0]))), in_degrees=True
            )
        else:
            chart = cls(frame)
        return chart.covering(*chart.project(latitude, longitude), margin)

    def covering(self, across: ArrayLike, up: ArrayLike, margin: float = 0.0) -> Self:
        """Return the chart with limits that hold some points of the page."""
        points = np.array([np.ravel(across), np.ravel(up)])
        middle = (points.min(axis=1) + points.max(axis=1)) / 2
        sides_km = np.ptp(points, axis=1) * self._km_per_unit
        longer_km = max(sides_km.max(), _LEAST_SIDE_KM) if sides_km.any() else _LONE_STATION_SIDE_KM
        sides_km = np.maximum(sides_km, _NARROWEST * longer_km) + 2 * margin * longer_km
        half = sides_km / self._km_per_unit / 2
        (left, bottom), (right, top) = middle - half, middle + half
        return replace(self, across=(left, right), up=(bottom, top))

    def project(self, latitude: ArrayLike, longitude: ArrayLike) -> tuple[Array, Array]:
        """Return where places lie across and up the page, in the units of the axes."""
        if self.in_degrees:
            return self.unwrapped(longitude), np.asarray(latitude, dtype=float)
        north_km, east_km = self.frame.north_east_km(latitude, longitude)
        turned = (north_km + 1j * east_km) * np.exp(-1j * np.radians(self.azimuth_deg))
        return turned.imag, turned.real

    def unwrapped(self, longitude: ArrayLike) -> Array:
        """Return longitudes that run on across the date line, within 180° of the origin's."""
        return _beside(longitude, self.frame.longitude)

    @property
    def height_over_width(self) -> float:
        """The shape of the map on the page."""
        return float(self._sides_km[1] / self._sides_km[0])

    def draw(self, ax: Axes) -> None:
        """Make the Axes this map, with its coast and its scale bar. Call it after the data are drawn."""
        if self._coast is not None:
            ax.plot(*self._coast, color="k", lw=0.5, zorder=_COAST_Z, label="Coast", path_effects=_HALO)
        across_km, up_km = self._km_per_unit
        ax.set(xlim=self.across, ylim=self.up, aspect=up_km / across_km)
        self._label_axes(ax)
        length_km = _round_below(_SCALE_BAR_SHARE * self._sides_km[0])
        self._draw_key(ax, length_km, f"{length_km:g} km", "lower left", width_pt=2.0)
        if self.azimuth_deg % 360:
            _draw_north(ax, self.azimuth_deg)
        if self._north_turns:
            self._draw_parallels(ax)

    def draw_stations(self, ax: Axes, latitude: ArrayLike, longitude: ArrayLike) -> None:
        """Mark the stations, if there are any."""
        if count := np.size(latitude):
            places = self.project(latitude, longitude)
            spans = np.ptp(places, axis=1) * self._km_per_unit / self._sides_km.max()
            spacing = max(np.sqrt(spans.prod() / count), spans.max() / count) if count > 1 else 1
            panel_pt = self._pt_per_km(ax) * self._sides_km.max()
            size_pt = np.clip(_STATION_SHARE * spacing * panel_pt, *_STATION_PT)
            ax.plot(*places, ms=size_pt, zorder=_MARK_Z, label="Stations", **STATION_LOOK)

    def draw_values(
        self, ax: Axes, latitude: ArrayLike, longitude: ArrayLike, values: ArrayLike, *, is_delay: bool
    ) -> PathCollection:
        """Draw stations coloured by a value. The colours of delays are centred on zero, and late is red."""
        colours: dict[str, Any] = {"cmap": SEQUENTIAL}
        if is_delay and np.size(values):
            limit_s = np.nanquantile(np.abs(values), _COLOURED_SHARE, method="higher")
            colours = {"cmap": f"{DIVERGING}_r", "vmin": -limit_s, "vmax": limit_s}
        size_pt = np.clip(_DOTS_ACROSS_PT / np.sqrt(max(np.size(values), 1)), *_DOT_PT)
        across, up = self.project(latitude, longitude)
        dots = ax.scatter(
            across, up, size_pt**2, values, edgecolors="k", linewidths=0.3, zorder=_MARK_Z, **colours
        )
        ax.plot([], [], "o", mfc="white", mec="k", mew=0.4, label="Stations")
        return dots

    def draw_names(self, ax: Axes, latitude: ArrayLike, longitude: ArrayLike, names: Iterable[Any]) -> None:
        """Write each name above or below its place, if there is room between the marks."""
        places = np.column_stack(self.project(latitude, longitude))
        places_pt = places * self._km_per_unit * self._pt_per_km(ax)
        middles_pt = list(places_pt)
        sizes_pt = [np.full(2, _NAMED_MARK_PT)] * len(places)
        look: dict[str, Any] = {"ha": "center", "va": "center", "size": SMALL_PT, "in_layout": False}
        for name, place, place_pt in zip(map(str, names), places, places_pt, strict=True):
            size_pt = np.array([_LETTER_WIDTH * len(name), 1]) * SMALL_PT
            for offset_pt in ((0, _NAME_OFFSET_PT), (0, -_NAME_OFFSET_PT)):
                middle_pt = place_pt + offset_pt
                overlaps = np.abs(middle_pt - middles_pt) < (size_pt + sizes_pt) / 2
                if not overlaps.all(axis=1).any():
                    ax.annotate(literal(name), place, offset_pt, textcoords="offset points", **look)
                    middles_pt.append(middle_pt)
                    sizes_pt.append(size_pt)
                    break

    def draw_bars(
        self, ax: Axes, places: tuple[Array, Array], strength: Array, fast_deg: Array, key: BarKey
    ) -> None:
        """Draw a bar along the fast direction at each latitude and longitude, and the key to their lengths."""
        is_drawn = np.isfinite(strength) & np.isfinite(fast_deg)
        if not is_drawn.any():
            return
        latitude, longitude = (degrees[is_drawn] for degrees in places)
        middle = np.column_stack(self.project(latitude, longitude))
        if self.in_degrees:
            azimuth = np.radians(fast_deg[is_drawn])
            along = np.column_stack([np.sin(azimuth), np.cos(azimuth)])
        else:  # north is not up the page everywhere
            ahead = destination(latitude, longitude, fast_deg[is_drawn], distance_km=1)
            along = np.column_stack(self.project(*ahead)) - middle
            along /= np.hypot(*along.T)[:, None]
        key_km = self._sides_km.max() / _BARS_ACROSS
        half = along * (key_km * strength[is_drawn, None] / key.strength / 2) / self._km_per_unit
        ends = list(np.stack([middle - half, middle + half], axis=1))
        bars = LineCollection(ends, colors="k", linewidths=_BAR_PT, zorder=_COAST_Z, label=key.name)
        ax.add_collection(bars, autolim=False)
        self._draw_key(ax, key_km, key.text, "lower right", _BAR_PT)

    def _pt_per_km(self, ax: Axes) -> float:
        """Return the map's scale on a panel, before the layout has moved it a little."""
        sides_pt = 72 * np.array(ax.bbox.size) / ax.figure.dpi
        return float(np.min(sides_pt / self._sides_km))

    def _draw_parallels(self, ax: Axes) -> None:
        """Draw parallels, which show where north is on a map in kilometres of a wide or a polar region."""
        across, up = np.meshgrid(np.linspace(*self.across), np.linspace(*self.up))
        turned = (up + 1j * across) * np.exp(1j * np.radians(self.azimuth_deg))
        latitude, _ = self.frame.latitude_longitude(turned.real, turned.imag)
        look: dict[str, Any] = {"colors": "0.35", "linewidths": 0.5, "linestyles": "dotted"}
        parallels = ax.contour(across, up, latitude, levels=4, **look)
        ax.clabel(parallels, fmt=latitude_text, fontsize=SMALL_PT)
        ax.plot([], [], color="0.35", lw=0.5, ls="dotted", label="Parallels")

    @property
    def _north_turns(self) -> bool:
        """Whether north, at the sides of a map in kilometres, is far from where it is in the middle."""
        if self.in_degrees or not self.is_placed:
            return False
        half_width = self._sides_km[0] / 2 / _EARTH_RADIUS_KM
        return bool(half_width * abs(np.tan(np.radians(self.frame.latitude))) > _MOST_TURN)

    @cached_property
    def _km_per_unit(self) -> Array:
        """Across and up the page, at the origin."""
        if not self.in_degrees:
            return np.ones(2)
        step_deg = 0.001
        latitude = self.frame.latitude
        step = geodesic(latitude, 0, [latitude, latitude - np.copysign(step_deg, latitude)], [step_deg, 0])
        return np.asarray(step.distance_km) / step_deg

    @property
    def _sides_km(self) -> Array:
        return np.ptp([self.across, self.up], axis=1) * self._km_per_unit

    @cached_property
    def _coast(self) -> tuple[Array, Array] | None:
        """The coast on the page, or None if none is in view."""
        if not self.is_placed or self._sides_km.max() < _LEAST_COAST_KM:
            return None
        origin = [[self.frame.longitude], [self.frame.latitude]] if self.in_degrees else 0
        reach_km = np.abs(np.array([self.across, self.up]) - origin).max(axis=1) * self._km_per_unit
        latitude, longitude = coast_near(self.frame, (1 + _MOST_STRETCH) * np.hypot(*reach_km))
        is_point = np.isfinite(latitude)
        across, up = np.full((2, latitude.size), np.nan)
        across[is_point], up[is_point] = self.project(latitude[is_point], longitude[is_point])
        in_view = (
            (across > self.across[0]) & (across < self.across[1]) & (up > self.up[0]) & (up < self.up[1])
        )
        if not in_view.any():
            return None
        # The rest would only swell a vector file. The neighbours carry each line to the edge of the map.
        is_kept = in_view | np.roll(in_view, 1) | np.roll(in_view, -1)
        is_kept_or_break = is_kept | np.roll(is_kept, 1)
        return np.where(is_kept, across, np.nan)[is_kept_or_break], up[is_kept_or_break]

    def _label_axes(self, ax: Axes) -> None:
        for axis in (ax.xaxis, ax.yaxis):
            axis.set_major_locator(MaxNLocator(nbins=4, steps=[1, 2, 5, 10]))
        if self.in_degrees:
            ax.set(xlabel="Longitude (°)", ylabel="Latitude (°)")
            if max(np.abs(self.across)) > 180:
                ax.xaxis.set_major_formatter(FuncFormatter(_longitude_tick))
        else:
            across_label, up_label = self.km_labels
            ax.set(xlabel=across_label, ylabel=up_label)

    @property
    def km_labels(self) -> tuple[str, str]:
        """What to call the kilometres across and up the page."""
        if self.azimuth_deg % 360:
            return f"Toward {(self.azimuth_deg + 90) % 360:.0f}° (km)", f"Toward {self.azimuth_deg:.0f}° (km)"
        if not self.is_placed:
            return "East (km)", "North (km)"
        longitude = float(_beside(self.frame.longitude, 0))
        meridian = f"{abs(longitude):.2f}°{'W' if longitude < 0 else 'E'}"
        return f"East of {meridian} (km)", f"North of {latitude_text(self.frame.latitude, '.2f')} (km)"

    def _draw_key(self, ax: Axes, length_km: float, text: str, corner: str, width_pt: float) -> None:
        """Draw a level bar of some length in a corner, under its text."""
        bar = AuxTransformBox(ax.transData)
        ends = np.array([0, length_km / self._km_per_unit[0]])
        bar.add_artist(Line2D(ends, [0, 0], color="k", lw=width_pt, solid_capstyle="butt"))
        words = TextArea(text, textprops={"size": SMALL_PT})
        content = VPacker(children=[words, bar], align="center", pad=0, sep=2)
        key = AnchoredOffsetbox(
            corner, child=content, pad=0.3, borderpad=0.2, prop=FontProperties(size=SMALL_PT)
        )
        key.patch.set(alpha=0.8, linewidth=0)
        key.set(zorder=_KEY_Z, in_layout=False)
        ax.add_artist(key)


def draw_seafloor(ax: Axes, across: Array, up: Array, seafloor_km: Array, *, labelled: bool = True) -> None:
    """Draw contours of the depth of water, if there is any and it is not level."""
    wet_km = seafloor_km[seafloor_km > 0]
    if min(seafloor_km.shape) < 2 or wet_km.size == 0 or np.ptp(wet_km) < _LEAST_RELIEF_KM:
        return
    levels_km = np.asarray(MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(wet_km.min(), wet_km.max()))
    levels_km = levels_km[(levels_km > wet_km.min()) & (levels_km < wet_km.max())]
    if levels_km.size:
        contours = ax.contour(across, up, seafloor_km, levels_km, **_SEAFLOOR_LOOK)
        contours.set_path_effects(_HALO)
        if labelled:
            for label in ax.clabel(contours, fmt="%g", fontsize=SMALL_PT, colors="k"):
                label.set_bbox({"facecolor": "white", "alpha": 0.6, "linewidth": 0, "pad": 0.5})
        ax.plot([], [], color="0.35", lw=0.3, label="Model's water depth (km)")


def latitude_text(latitude: float, style: str = "g") -> str:
    """Return a latitude with its hemisphere, such as 9°N."""
    return f"{abs(latitude):{style}}°{'S' if latitude < 0 else 'N'}"


def _draw_north(ax: Axes, up_azimuth_deg: float) -> None:
    """Draw an arrow toward north in the upper right corner."""
    turn = np.radians(up_azimuth_deg)
    north = np.array([-np.sin(turn), np.cos(turn)])
    middle_pt, half_pt = np.array([-14.0, -14.0]), 9.0
    corner = {"xycoords": "axes fraction", "textcoords": "offset points"}
    look: dict[str, Any] = {"ha": "center", "va": "center", "in_layout": False, **corner}
    ax.annotate("N", (1, 1), tuple(middle_pt + half_pt * north), size=SMALL_PT, **look)
    ax.annotate("→", (1, 1), tuple(middle_pt), rotation=90 + up_azimuth_deg, size=2 * SMALL_PT, **look)


def _beside(longitude: ArrayLike, centre_deg: float) -> Array:
    """Return longitudes within 180° of a centre, so that they run on across the date line."""
    return centre_deg + (np.asarray(longitude, dtype=float) - centre_deg + 180) % 360 - 180


def _longitude_tick(longitude: float, _: int) -> str:
    return f"{180 - (180 - longitude) % 360:g}".replace("-", "−")


def _round_below(value: float) -> float:
    """Return the largest of 1, 2 or 5 times a power of ten that is no more than the value."""
    power = 10.0 ** np.floor(np.log10(value))
    return float(max(step * power for step in (1, 2, 5) if step * power <= value))
