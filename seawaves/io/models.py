"""An Earth model from a MINEOS card, a table of depths or a name."""

from pathlib import Path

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
from seawaves.io.tables import read_table, row_error

_COLUMNS = (
    Column("depth_km", low=0, high=6371, hint="Is it in metres?"),
    Column("vp_km_s", positive=True, high=20, hint="Is it in m/s?", aliases=("vpv_km_s",)),
    Column("vs_km_s", positive=True, high=12, hint="Is it in m/s?", aliases=("vsv_km_s",)),
    Column("density_g_cm3", positive=True, high=20, hint="Is it in kg/m³?"),
    *(Column(name, required=False, default=1.0, low=0.2, high=3) for name in ("xi", "phi", "eta")),
    *(Column(name, required=False, default=0.0, low=0) for name in ("q_mu", "q_kappa")),
)


def read_depth_table(path: PathLike, water_depth_km: float = 0.0) -> EarthModel:
    """Read depth_km below the seafloor, vp_km_s, vs_km_s and density_g_cm3; see `model_from_depths`."""
    table = read_table(path, _COLUMNS)
    rising = table["depth_km"].diff() < 0
    if rising.any():
        raise row_error(
            table, rising.idxmax(), "depth_km is less than in the row before. Sort the rows downward."
        )
    try:
        return model_from_depths(**dict(table.items()), water_depth_km=water_depth_km).replace(
            title=Path(path).stem
        )
    except ModelError as problem:
        raise InputError(f"{path}: {problem}") from None


def read_model(
    source: PathLike,
    attenuation: PathLike | None = None,
    reference_period_s: float | None = None,
    water_depth_km: float | None = None,
    *,
    age_ma: float | None = None,
    sediment_km: float | None = None,
) -> EarthModel:
    """Return the model of a card, of a .csv or .tsv table of depths, or named ocean, prem, ak135 or iasp91.

    Only ocean, which is `mineos_wrap.ocean_model`, takes an age and a thickness of sediment.
    """
    path = Path(source)
    if str(source).lower() == "ocean" and not path.is_file():
        if water_depth_km is None:
            raise InputError("The ocean model needs the depth of its water. Give water_depth_km.")
        model = ocean_model(water_depth_km, age_ma, sediment_km)
    elif age_ma is not None or sediment_km is not None:
        raise InputError(f"{source}: only the reference model ocean takes age_ma and sediment_km.")
    elif str(source).lower() in REFERENCE_MODELS and not path.is_file():
        model = reference_model(str(source), water_depth_km or 0.0)
    elif path.suffix.lower() in (".csv", ".tsv"):
        model = read_depth_table(path, water_depth_km or 0.0)
    elif water_depth_km is not None:
        raise InputError(
            f"{path}: a card holds its own ocean. Give a water depth only with a table or a name."
        )
    else:
        return read_card(path, attenuation, reference_period_s)
    if reference_period_s is not None:
        model = model.replace(reference_period_s=reference_period_s)
    return model if attenuation is None else read_qmod(attenuation).applied_to(model)
