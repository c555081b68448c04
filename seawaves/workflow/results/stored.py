"""One stage's result, as its files hold it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from mineos_wrap import EarthModel
from seawaves.display import result_html
from seawaves.errors import InputError
from seawaves.workflow.results.contents import Item
from seawaves.workflow.results.figures import draw_stage

_PROFILE_KEYS = ["parameter", "depth_km"]
_MODEL_COLUMNS = ("density_g_cm3", "vpv_km_s", "vph_km_s", "vsv_km_s", "vsh_km_s", "eta", "q_mu", "q_kappa")


class StoredResult:
    """One stage's labelled data, from `open_results`. Nothing is computed again.

    Each of its `parts` is an attribute, and is read when first used: a table as a DataFrame, arrays as an
    xarray Dataset, and a card as an `EarthModel`. So ``results.radial.profile`` is the table that
    ``invert_radial(...).profile`` is.

    Parameters
    ----------
    stage : str
        The section of the config, such as "radial".
    summary : dict
        The stage's part of summary.json: its counts, χ², headline numbers and warnings.
    _folder, _items
        Where the parts are. `open_results` fills these in.
    """

    def __init__(
        self, stage: str, summary: dict[str, Any], _folder: Path, _items: Mapping[str, Item]
    ) -> None:
        self.stage = stage
        self.summary = summary
        self._folder = _folder
        self._items = _items
        self._read: dict[str, Any] = {}

    @property
    def parts(self) -> list[str]:
        """The names of the tables, arrays and models that the stage left, the chief one first."""
        return list(self._items)

    @property
    def warnings(self) -> list[str]:
        """What the stage warned of when it ran."""
        return list(self.summary.get("warnings", []))

    def __getitem__(self, part: str) -> Any:
        if part not in self._items:
            raise KeyError(self._absent(part))
        if part not in self._read:
            item = self._items[part]
            self._read[part] = item.read(self._folder / item.file)
        return self._read[part]

    def __getattr__(self, part: str) -> Any:
        if part.startswith("_"):  # copy and pickle ask before __init__ has run
            raise AttributeError(part)
        if part not in self._items:
            raise AttributeError(self._absent(part))
        return self[part]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._items]

    def _absent(self, part: str) -> str:
        return f"The stored result of {self.stage} has no {part}. It has {', '.join(self.parts)}."

    def __repr__(self) -> str:
        caution = f" {len(self.warnings)} warning(s)." if self.warnings else ""
        return f"<{self.stage}: {self.summary['result']}{caution} It holds {', '.join(self.parts)}.>"

    def _repr_html_(self) -> str:
        tables = {"Warnings": pd.DataFrame({"warning": self.warnings})}
        if part := self._first(pd.DataFrame):
            tables[part] = self[part]
        return result_html(repr(self), tables)

    def _first(self, kind: type) -> str | None:
        """Return the name of the first part of this type."""
        return next((part for part in self._items if isinstance(self[part], kind)), None)

    def plot(self, **options: Any) -> Any:
        """Draw the stage's chief result.

        Parameters
        ----------
        **options
            Passed on to the function of `seawaves.plot` that draws it, such as ``axes``.

        Returns
        -------
        Axes or ndarray of Axes
        """
        return draw_stage(self.stage, self, options)

    def to_dataframe(self, part: str | None = None) -> pd.DataFrame:
        """Return one part as a table.

        Parameters
        ----------
        part : str, optional
            One of `parts`. By default the first table, or else the chief part.

        Returns
        -------
        DataFrame
            A copy. Arrays have a row for each node, and a model one for each knot.
        """
        data = self[part or self._first(pd.DataFrame) or self.parts[0]]
        if isinstance(data, pd.DataFrame):
            return data.copy()
        if isinstance(data, EarthModel):
            return _knots(data)
        if isinstance(data, xr.Dataset):
            return data.to_dataframe()
        raise InputError(f"{part} of {self.stage} has several groups, and is no table. Use it as it is.")

    def to_xarray(self, part: str | None = None) -> xr.Dataset:
        """Return one part as labelled arrays.

        Parameters
        ----------
        part : str, optional
            One of `parts`; by default the chief one.

        Returns
        -------
        Dataset
            A profile is over parameter and depth_km. Any other table is over its rows.
        """
        part = part or self.parts[0]
        if isinstance(self[part], xr.Dataset):
            return self[part].copy()
        table = self.to_dataframe(part)
        if part == "profile":
            return table.set_index(_PROFILE_KEYS).to_xarray()
        return table.rename_axis("row").to_xarray()


def _knots(model: EarthModel) -> pd.DataFrame:
    """Return a model's knots from the top down, with depths below the seafloor."""
    columns = {"depth_km": model.depth_km - model.seafloor_km}
    columns |= {name: getattr(model, name) for name in _MODEL_COLUMNS}
    return pd.DataFrame(columns)[::-1].reset_index(drop=True)
