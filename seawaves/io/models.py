"""An Earth model from a MINEOS card, a table of depths or a name."""

from pathlib import Path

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
from seawaves.errors import InputError
from seawaves.io.columns import Column
from seawaves.io.files import PathLike
from seawaves.io.tables import TableSource, read_table, row_error, source_name

_COLUMNS = (
    Column("depth_km", low=0, high=6371, hint="Is it in metres?"),
    Column("vp_km_s", positive=True, high=20, hint="Is it in m/s?", aliases=("vpv_km_s",)),
    Column("vs_km_s", positive=True, high=12, hint="Is it in m/s?", aliases=("vsv_km_s",)),
    Column("density_g_cm3", positive=True, high=20, hint="Is it in kg/m³?"),
    *(Column(name, required=False, default=1.0, low=0.2, high=3) for name in ("xi", "phi", "eta")),
    *(Column(name, required=False, default=0.0, low=0) for name in ("q_mu", "q_kappa")),
)


def read_depth_table(path: TableSource, water_depth_km: float = 0.0) -> EarthModel:
    """Read depth_km below the seafloor, vp_km_s, vs_km_s and density_g_cm3; see `model_from_depths`."""
    table = read_table(path, _COLUMNS)
    rising = table["depth_km"].diff() < 0
    if rising.any():
        raise row_error(
            table, rising.idxmax(), "depth_km is less than in the row before. Sort the rows downward."
        )
    columns = {column.name: table[column.name] for column in _COLUMNS}
    try:
        model = model_from_depths(**columns, water_depth_km=water_depth_km)
    except ModelError as problem:
        raise InputError(f"{source_name(table)}: {problem}") from None
    return model.replace(title=Path(source_name(table)).stem)


def read_model(
    source: TableSource,
    attenuation: PathLike | None = None,
    reference_period_s: float | None = None,
    water_depth_km: float | None = None,
    *,
    age_ma: float | None = None,
    sediment_km: float | None = None,
) -> EarthModel:
    """Return an Earth model from a card, a table of depths or a name.

    Parameters
    ----------
    source : path, str or DataFrame
        A MINEOS card; one of the names ocean, prem, ak135 and iasp91; or a .csv or .tsv table of depth_km below the
        seafloor, vp_km_s, vs_km_s and density_g_cm3, in which a repeated depth is a step.
    attenuation : path, optional
        A .qmod file, which replaces the model's Q.
    reference_period_s : float, optional
        The period at which the velocities hold; by default the model's own. Zero means no dispersion.
    water_depth_km : float, optional
        The ocean to put on a table or a named model. A card has its own.
    age_ma, sediment_km : float, optional
        For ocean alone; see `mineos_wrap.ocean_model`.

    Returns
    -------
    EarthModel

    Examples
    --------
    >>> import seawaves
    >>> round(seawaves.io.read_model("ak135", water_depth_km=4.5).seafloor_km, 3)
    4.5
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
    elif is_frame or path.suffix.lower() in (".csv", ".tsv"):
        model = read_depth_table(source, water_depth_km or 0.0)
    elif water_depth_km is not None:
        raise InputError(
            f"{path}: a card holds its own ocean. Give a water depth only with a table or a name."
        )
    else:
        return read_card(path, attenuation, reference_period_s)
    if reference_period_s is not None:
        model = model.replace(reference_period_s=reference_period_s)
    return model if attenuation is None else read_qmod(attenuation).applied_to(model)
