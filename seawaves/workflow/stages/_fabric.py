"""The part of a report on the tensor at one depth, which `azimuthal` and `joint` share."""

from pathlib import Path
from typing import Literal

from pydantic import Field

from seawaves import profile
from seawaves.elastic import Tensor
from seawaves.elastic.matching import match_samples
from seawaves.io.samples import read_sample
from seawaves.io.tensors import write_msat
from seawaves.settings import Settings
from seawaves.workflow.stage import InputPath, Outcome, Picture


class FabricSection(Settings):
    """The part of a section that says where to look at the tensor, and what to compare it with."""

    tensor_depth_km: float | None = Field(None, ge=0)
    """The depth of the tensor that is drawn, compared and exported for MSAT. By default 15 km into the mantle."""
    compare: tuple[Literal["ivrea", "olivine", "ngendei", "nomelt"] | InputPath, ...] = ()
    """Tensors to turn and tilt to fit it: those of the papers by name, or 6 × 6 tables in GPa."""

    def samples(self) -> dict[str, Tensor]:
        """Return the tensors to compare, by name."""
        return {Path(source).stem: read_sample(source) for source in self.compare}


def report_fabric(result: "profile.Inversion", section: FabricSection, msat_path: Path) -> Outcome:
    """Export the tensor at one depth, and return a headline, tables and figures of it."""
    from seawaves.profile.results.doubts import warn_of_instability
    from seawaves.profile.results.headlines import in_words

    depth_km = section.tensor_depth_km
    if depth_km is None:
        depth_km = result.interfaces.lid_km
    tensor = result.tensor(depth_km)
    draws = result.tensor_draws(depth_km)
    warn_of_instability(result)
    write_msat(tensor.cij, float(tensor.density_g_cm3), msat_path)

    matches, turned_samples = match_samples(tensor, section.samples(), draws)
    tables = {"Known fabrics that fit it": matches} if len(matches) else {}

    headlines = result.headlines(depth_km)
    # The figures show directions, which a fabric that may be nothing does not have.
    has_fabric = any(headlines["significant"].get(name) for name in ("g", "e"))
    pictures = []
    if has_fabric and tensor.is_positive_definite:
        pictures = _pictures(tensor, draws, turned_samples, depth_km)
    return Outcome(in_words(headlines), tables=tables, pictures=pictures)


def _pictures(tensor: Tensor, draws: Tensor, samples: dict[str, Tensor], depth_km: float) -> list[Picture]:
    from seawaves.plot.tensors import plot_pole_figures, plot_velocities

    return [
        Picture(
            "velocities",
            f"Horizontal body waves at {depth_km:g} km, with 95 % intervals.",
            plot_velocities(tensor, draws, samples),
        ),
        Picture(
            "poles",
            "The same tensor on the lower hemisphere. Bars are the fast S polarisation.",
            plot_pole_figures(tensor),
        ),
    ]
