"""A profile of tensors as the background of a tomography."""

from typing import Any, Literal

from seawaves.arrays import Array
from seawaves.elastic import Tensor
from seawaves.io.tensors import read_tensor_table
from seawaves.workflow.stage import InputPath, Stage

Background = Literal["profile"] | InputPath | None
PROFILES = ("radial", "azimuthal")


def background_of(stage: Stage[Any], read: bool = True) -> tuple[Array, Tensor] | None:
    """Return the depths and tensors that a section's `background` names. With `read` false, only check what exists."""
    source = stage.settings.background
    if source == "profile":
        makers = [stage.job.stages[name] for name in PROFILES if name in stage.job.stages]
        if not makers:
            raise stage.error(
                "background: profile needs a `radial` or `azimuthal` section. Add one, or give a tensor.csv."
            )
        source = makers[-1].output("tensor.csv") if read else None
    if source is None:
        return None
    depth_km, cij, density = read_tensor_table(source)
    return depth_km, Tensor(cij, density)
