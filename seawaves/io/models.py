"""An Earth model from a name, or from a file in any of the formats that people keep them in."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from mineos_wrap import (
    EarthModel,
    ModelError,
    model_from_depths,
    ocean_model,
    read_card,
    read_qmod,
    reference_model,
)
from mineos_wrap.building import REFERENCE_MODELS
from mineos_wrap.model import bounds_a_layer
from mineos_wrap.text import read_text
from seawaves.errors import InputError
from seawaves.io.files import PathLike
from seawaves.io.model_formats import is_axisem, is_model96, read_axisem, read_model96, read_taup
from seawaves.io.model_tables import Knots, has_model_header, read_model_table, read_plain_rows
from seawaves.io.tables import TableSource
from seawaves.io.workbooks import is_workbook

_TAUP_TITLE_LINES = {".nd": 0, ".tvel": 2}
_TABLE_SUFFIXES = (".csv", ".tsv")


def read_model(
    source: TableSource,
    attenuation: PathLike | None = None,
    reference_period_s: float | None = None,
    water_depth_km: float | None = None,
    *,
    age_ma: float | None = None,
    sediment_km: float | None = None,
    below: str | None = None,
) -> EarthModel:
    """Return an Earth model from a card, a table, another program's file or a name.

    Parameters
    ----------
    source : path, str or DataFrame
        One of the names ocean, prem, ak135 and iasp91; a MINEOS card; a model96 file; TauP's .nd or .tvel;
        AxiSEM's .bm; or a table. A table has vp_km_s, vs_km_s and density_g_cm3, and one of:

        - thickness_km, of uniform layers. The last is a half-space.
        - depth_km below the seafloor, or radius_km. A repeated depth is a step.

        It may begin with water, whose vs_km_s is 0. It may have vsv_km_s, vsh_km_s, vpv_km_s and vph_km_s, or xi
        and phi; eta; and q_mu with q_kappa or q_p. Bare rows of four or six numbers are a thickness or a depth,
        Vp, Vs, density, Qp and Qs.
    attenuation : path, optional
        A .qmod file, which replaces the model's Q.
    reference_period_s : float, optional
        The period at which the velocities hold; by default the model's own. Zero means no dispersion.
    water_depth_km : float, optional
        The ocean to put on a table or a named model. A card has its own.
    age_ma, sediment_km : float, optional
        For ocean alone; see `mineos_wrap.ocean_model`.
    below : str, optional
        What lies under a model that does not reach the centre: "half-space", or prem, ak135 or iasp91. For the
        default, see `mineos_wrap.model_from_depths`.

    Returns
    -------
    EarthModel
        Its title says what was put below, if anything.

    Examples
    --------
    >>> import seawaves
    >>> round(seawaves.io.read_model("ak135", water_depth_km=4.5).seafloor_km, 3)
    4.5
    >>> import pandas as pd
    >>> layers = pd.DataFrame({"thickness_km": [0.3, 0], "vp": [2.6, 5.3], "vs": [1.1, 3.1], "rho": [2.1, 2.6]})
    >>> seawaves.io.read_model(layers).title
    'The DataFrame, with a half-space below 0.3 km'
    """
    is_frame = isinstance(source, pd.DataFrame)
    path = Path("The DataFrame" if is_frame else source)
    name = None if is_frame or path.is_file() else str(source).lower()
    if name == "ocean":
        if water_depth_km is None:
            raise InputError("The ocean model needs the depth of its water. Give water_depth_km.")
        model = ocean_model(water_depth_km, age_ma, sediment_km)
    elif age_ma is not None or sediment_km is not None:
        raise InputError(f"{path}: only the reference model ocean takes age_ma and sediment_km.")
    elif name in REFERENCE_MODELS:
        model = reference_model(str(source), water_depth_km or 0.0)
    elif (knots := _read_knots(source)) is not None:
        model = _planet(knots, path, water_depth_km or 0.0, below)
    elif water_depth_km is not None:
        raise InputError(
            f"{path}: a card holds its own ocean. Give a water depth only with a table or a name."
        )
    else:
        return read_card(path, attenuation, reference_period_s)
    if reference_period_s is not None:
        model = model.replace(reference_period_s=reference_period_s)
    return model if attenuation is None else read_qmod(attenuation).applied_to(model)


def is_continued(model: EarthModel) -> bool:
    """Whether a model's title says that something was put below it."""
    return re.search(r", with .* below \S+ km$", model.title) is not None


def _read_knots(source: TableSource) -> Knots | None:
    """Read any model but a card, for which this returns None. Only TauP's formats need their suffix."""
    if isinstance(source, pd.DataFrame) or is_workbook(source):
        return read_model_table(source)
    suffix = Path(str(source).lower().removesuffix(".gz")).suffix
    if suffix in _TAUP_TITLE_LINES:
        return read_taup(source, _TAUP_TITLE_LINES[suffix])
    if suffix == ".card":
        return None
    text = read_text(source, error=ModelError)
    if is_model96(text):
        return read_model96(source, text)
    if is_axisem(text):
        return read_axisem(source)
    if has_model_header(source):
        return read_model_table(source)
    knots = read_plain_rows(source)
    if knots is None and suffix in _TABLE_SUFFIXES:
        return read_model_table(source)  # which says what it lacks
    return knots


def _planet(knots: Knots, path: Path, water_depth_km: float, below: str | None) -> EarthModel:
    """Return the whole planet: as it is given, or with the water above and what was left out below."""
    table = knots.table
    depth_km = table["depth_km"].to_numpy()
    has_water = table["vsv_km_s"].iloc[0] == 0
    if water_depth_km and (has_water or knots.is_whole):
        holds = "its own water" if has_water else "a whole planet"
        raise InputError(f"{path}: it holds {holds}. Give no water depth with it.")
    try:
        if knots.is_whole:
            upward = table[bounds_a_layer(depth_km)].iloc[::-1]
            columns = {name: upward[name].to_numpy() for name in upward if name != "depth_km"}
            radius_km = depth_km[-1] - upward["depth_km"].to_numpy()
            model = EarthModel(radius_km=radius_km, **columns, interpolation="linear")
        else:
            is_fluid = table["vsv_km_s"] == 0
            model = model_from_depths(
                depth_km,
                table["vpv_km_s"],
                table["vsv_km_s"],
                table["density_g_cm3"],
                water_depth_km=water_depth_km,
                xi=np.where(is_fluid, 1.0, (table["vsh_km_s"] / table["vsv_km_s"]) ** 2),
                phi=np.where(is_fluid, 1.0, (table["vpv_km_s"] / table["vph_km_s"]) ** 2),
                eta=table["eta"],
                q_mu=table["q_mu"],
                q_kappa=table["q_kappa"],
                below=below,
            )
    except ModelError as problem:
        raise InputError(f"{path}: {problem}") from None
    title = f"{path.stem}, with {model.title}" if model.title else path.stem
    return model.replace(title=title, reference_period_s=knots.reference_period_s)
