"""The tensor at one depth beside those of known rocks, for the report and for `seawaves tensor`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import Field

from seawaves.elastic import SAMPLES, Tensor, best_rotation, best_tilt
from seawaves.errors import warn
from seawaves.io.tensors import read_matrix, write_msat
from seawaves.profile import Inversion
from seawaves.profile.results.headlines import in_words
from seawaves.settings import Settings
from seawaves.workflow.stage import InputPath, Outcome, Picture

USUAL_DENSITY_G_CM3 = 3.3


def read_sample(source: str | Path, density_g_cm3: float | None = None) -> Tensor:
    """Return one of the `SAMPLES` by name, or the tensor in a file. Warn if it is not positive definite."""
    if isinstance(source, str) and source.lower() in SAMPLES and not Path(source).is_file():
        return SAMPLES[source.lower()]
    cij, stored = read_matrix(source)
    tensor = Tensor(cij, density_g_cm3 or stored or USUAL_DENSITY_G_CM3)
    if not tensor.is_positive_definite:
        warn(f"{source}: this tensor is not positive definite, so no stable rock has it.")
    return tensor


class FabricSection(Settings):
    """The part of a section that says where to look at the tensor, and what to compare it with."""

    tensor_depth_km: float | None = Field(None, ge=0)
    """The depth of the tensor that is drawn, compared and exported for MSAT. By default 15 km into the mantle."""
    compare: tuple[Literal["ivrea", "olivine", "ngendei", "nomelt"] | InputPath, ...] = ()
    """Tensors to turn and tilt to fit it: those of the papers by name, or 6 × 6 tables in GPa."""

    def samples(self) -> dict[str, Tensor]:
        """Return the tensors to compare, by name."""
        return {Path(source).stem: read_sample(source) for source in self.compare}


def matches(
    tensor: Tensor, samples: Mapping[str, Tensor], draws: Tensor | None = None
) -> tuple[pd.DataFrame, dict[str, Tensor]]:
    """Return each sample's best rotation and best tilt, and the samples so rotated."""
    rows, turned = [], {}
    for name, sample in samples.items():
        level, tilted = best_rotation(tensor, sample), best_tilt(tensor, sample, draws)
        rows += [
            {"sample": name, "fit": fit, **one._asdict()}
            for fit, one in (("turned", level), ("tilted", tilted))
        ]
        turned[name] = sample.rotated(level.azimuth_deg)
    return pd.DataFrame(rows), turned


def report_fabric(result: Inversion, section: FabricSection, msat_path: Path) -> Outcome:
    """Export the tensor at one depth, and return a headline, tables and figures of it."""
    from seawaves.plot.tensors import plot_pole_figures, plot_velocities

    depth_km = result.interfaces.lid_km if section.tensor_depth_km is None else section.tensor_depth_km
    tensor, draws, depths = (
        result.tensor(depth_km),
        result.tensor_draws(depth_km),
        result.profile["depth_km"].unique(),
    )
    if (unstable := ~result.tensor(depths).is_positive_definite).any():
        warn(
            f"The tensor is not positive definite at {depths[unstable].min():g} to "
            f"{depths[unstable].max():g} km. Narrow the priors."
        )
    write_msat(tensor.cij, float(tensor.density_g_cm3), msat_path)
    table, turned = matches(tensor, section.samples(), draws)
    headlines = result.headlines(depth_km)
    pictures = []
    # These figures show directions, which a fabric that may be nothing does not have.
    if headlines["significant"].reindex(["g", "e"]).eq(True).any() and np.all(tensor.is_positive_definite):
        pictures = [
            Picture(
                "velocities",
                f"Horizontal body waves at {depth_km:g} km, with 95 % intervals.",
                plot_velocities(tensor, draws, turned),
            ),
            Picture(
                "poles",
                "The same tensor on the lower hemisphere. Bars are the fast S polarisation.",
                plot_pole_figures(tensor),
            ),
        ]
    return Outcome(
        in_words(headlines),
        tables={"Known fabrics that fit it": table} if len(table) else {},
        pictures=pictures,
    )
