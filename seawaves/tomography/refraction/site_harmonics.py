"""Whether times vary with azimuth as anisotropy would make them: the test of the 1θ to 5θ terms."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from seawaves.arrays import Array
from seawaves.azimuths import azimuthal_basis, resolves
from seawaves.errors import InputError, warn
from seawaves.tomography.refraction.site import ALLOWED_VARIANCE

_ORDERS = (1, 2, 3, 4, 5)

NEEDED_REDUCTION = 1 - 1 / ALLOWED_VARIANCE
"""A term that takes away more of the variance than this has bounds that exclude zero."""

_CHANCE = 0.01
"""The level of the F test. Noise alone then passes one of the three odd orders at 3 % of sites."""

_RIVAL_SHARE = 0.5
"""A term of this share of the 2θ term matters, however little of the variance it explains. A judgement."""


def azimuthal_orders(azimuth_deg: ArrayLike, time_s: ArrayLike) -> pd.DataFrame:
    """Test the terms of 1θ to 5θ in reduced times, as Shearer and Orcutt (1986) do with their figure 13.

    A wave is as fast one way along a path as the other, so anisotropy makes only even orders. An odd one comes from
    lateral structure, a dipping layer or a misplaced instrument, any of which may make a 2θ term too.

    Each order n is fitted alone, as in the paper. With uneven azimuths it then takes up part of the others, so it is
    also fitted beside the 2θ and 4θ terms, and tested by what it adds to them::

        T = even terms + a cos n(θ − ψ)

    The F test takes the picks as independent, and among thousands it passes terms that are too small to matter.
    So a significant term must also be needed by the paper's rule of 10 % in variance, or be half the size of 2θ.

    Parameters
    ----------
    azimuth_deg
        θ of each pick, clockwise from north.
    time_s
        From `reduced_times_s`.

    Returns
    -------
    DataFrame
        By ``order``: the ``variance_reduction`` of the order alone, as a fraction; and, beside the even terms, its
        ``amplitude_s``, an azimuth ``early_deg`` at which it is earliest, the ``added_reduction`` of the variance that
        they leave, its ``p_value``, and whether it is ``significant``. What the azimuths cannot resolve is NaN.

    Examples
    --------
    >>> import seawaves
    >>> import numpy as np
    >>> theta = np.radians(np.arange(0, 360, 5))
    >>> time_s = 0.04 * np.cos(2 * theta) + 0.03 * np.sin(theta) + np.random.default_rng(0).normal(0, 0.01, 72)
    >>> seawaves.tomography.azimuthal_orders(np.degrees(theta), time_s)["significant"].tolist()
    [True, True, False, False, False]
    """
    azimuth = np.asarray(azimuth_deg, float)
    time = np.asarray(time_s, float)
    if azimuth.ndim != 1 or azimuth.shape != time.shape or not np.isfinite(azimuth + time).all():
        raise InputError("The test of orders needs one azimuth for each time, and no NaN among them.")
    even = [2, 4] if _can_fit(azimuth, [2, 4]) else [2]
    _, total = _fit(azimuth, time, [])
    columns = ["variance_reduction", "amplitude_s", "early_deg", "added_reduction", "p_value"]
    table = pd.DataFrame(np.nan, pd.Index(_ORDERS, name="order"), columns)
    for order in _ORDERS:
        if _can_fit(azimuth, [order]):
            _, alone = _fit(azimuth, time, [order])
            table.loc[order, "variance_reduction"] = 1 - alone / total
        others = [other for other in even if other != order]
        if _can_fit(azimuth, [*others, order]):
            _, without = _fit(azimuth, time, others)
            terms_s, squares = _fit(azimuth, time, [*others, order])
            cosine_s, sine_s = terms_s[-2:]
            freedom = time.size - terms_s.size
            table.loc[order, columns[1:]] = [
                np.hypot(cosine_s, sine_s),
                np.degrees(np.arctan2(-sine_s, -cosine_s)) % 360 / order,
                1 - squares / without,
                stats.f.sf((without - squares) / 2 / (squares / freedom), 2, freedom),
            ]
    is_needed = table["added_reduction"] > NEEDED_REDUCTION
    is_rival = table["amplitude_s"] >= _RIVAL_SHARE * table.loc[2, "amplitude_s"]
    return table.assign(significant=(table["p_value"] < _CHANCE) & (is_needed | is_rival))


def warn_of_odd_orders(orders: pd.DataFrame, wave: str) -> None:
    """Warn if an odd order is significant, or if the azimuths cannot test 1θ."""
    odd = orders[(orders.index % 2 == 1) & orders["significant"]]
    if not odd.empty:
        sizes = " and ".join(f"{size_s:.3f} s in {order}θ" for order, size_s in odd["amplitude_s"].items())
        warn(
            f"The site's {wave} times vary by {sizes}, which anisotropy cannot cause. Lateral structure or a misplaced "
            f"instrument can, and may be part of the {orders.loc[2, 'amplitude_s']:.3f} s in 2θ too."
        )
    if np.isnan(orders.loc[1, "p_value"]):
        warn(
            f"The site's {wave} picks are too one-sided to test a 1θ term, so a dip or other lateral structure "
            "could pass for anisotropy."
        )


def _can_fit(azimuth_deg: Array, orders: list[int]) -> bool:
    basis = azimuthal_basis(azimuth_deg, orders)
    return basis.shape[0] > basis.shape[1] and resolves(basis)


def _fit(azimuth_deg: Array, time_s: Array, orders: list[int]) -> tuple[Array, float]:
    """Return the terms and the sum of squared residuals, which is never less than the rounding of the times."""
    basis = azimuthal_basis(azimuth_deg, orders)
    terms_s, *_ = np.linalg.lstsq(basis, time_s, rcond=None)
    rounding = time_s.size * np.finfo(float).eps
    return terms_s.astype(float), float(np.sum((time_s - basis @ terms_s) ** 2) + rounding)
