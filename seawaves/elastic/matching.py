"""A measured tensor beside those of several known rocks."""

from collections.abc import Mapping

import pandas as pd

from seawaves.elastic.fabrics import best_rotation, best_tilt
from seawaves.elastic.tensor import Tensor


def match_samples(
    tensor: Tensor, samples: Mapping[str, Tensor], draws: Tensor | None = None
) -> tuple[pd.DataFrame, dict[str, Tensor]]:
    """Turn each of some samples about the vertical, and also tilt it, to fit a measured tensor.

    Parameters
    ----------
    tensor : Tensor
        The one that was measured, such as ``inversion.tensor(30)``.
    samples : mapping of str to Tensor
        The known fabrics by name, such as `SAMPLES`.
    draws : Tensor, optional
        A stack of draws of the measured tensor. Their scatter weights the terms when a sample is tilted.

    Returns
    -------
    table : DataFrame
        For each sample, a row whose fit is "turned" (`best_rotation`) and one that is "tilted" (`best_tilt`).
        They have the azimuth_deg and dip_deg of the sample's x1, the strength by which its anisotropy is
        multiplied, and the misfit.
    turned : dict of str to Tensor
        Each sample at its best rotation about the vertical, with its own strength.

    Examples
    --------
    >>> import seawaves
    >>> ivrea = seawaves.elastic.SAMPLES["ivrea"]
    >>> table, turned = seawaves.elastic.match_samples(ivrea.rotated(70), {"ivrea": ivrea})
    >>> table[["fit", "azimuth_deg", "dip_deg"]].values.tolist()
    [['turned', 70.0, 0.0], ['tilted', 70.0, 0.0]]
    """
    rows = []
    turned = {}
    for name, sample in samples.items():
        level = best_rotation(tensor, sample)
        tilted = best_tilt(tensor, sample, draws)
        rows.append({"sample": name, "fit": "turned", **level._asdict()})
        rows.append({"sample": name, "fit": "tilted", **tilted._asdict()})
        turned[name] = sample.rotated(level.azimuth_deg)
    return pd.DataFrame(rows), turned
