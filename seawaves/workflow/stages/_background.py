"""A profile of tensors as the background of a tomography."""

from typing import Any, Literal

from seawaves.arrays import Array
from seawaves.elastic import Tensor
from seawaves.io.tensors import read_tensor_table
from seawaves.workflow.stage import InputPath, Stage

Background = Literal["profile"] | InputPath | None
"""What a section's `background` may be: this run's own profile, or the path of a tensor.csv."""

PROFILES = ("radial", "azimuthal")
"""The sections that write a tensor.csv, in the order in which they run. The later has the fuller tensor."""


def background_of(stage: Stage[Any], read: bool = True) -> tuple[Array, Tensor] | None:
    """Return the depths and tensors that a section's `background` names, or None if it names none.

    With `read` false this is a check before the run: a file that the user gave is read, but this run's own
    profile, which is not yet written, is not.
    """
    source = stage.settings.background
    if source == "profile":
        makers = [stage.job.stages[name] for name in PROFILES if name in stage.job.stages]
        if not makers:
            raise stage.error(
                "background: profile needs a `radial` or `azimuthal` section. Add one, or give a tensor.csv."
            )
        if not read:
            return None
        source = makers[-1].output("tensor.csv")
    if source is None:
        return None
    depth_km, cij, density_g_cm3 = read_tensor_table(source)
    return depth_km, Tensor(cij, density_g_cm3)
