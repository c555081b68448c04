"""The elastic tensor of a rock sample, by its name or from a file."""

from pathlib import Path

from seawaves.elastic import SAMPLES, Tensor
from seawaves.errors import warn
from seawaves.io.files import PathLike
from seawaves.io.tensors import read_matrix

# That of the uppermost mantle, where most samples are from. It changes their velocities, but not their anisotropy.
_USUAL_DENSITY_G_CM3 = 3.3


def read_sample(source: PathLike, density_g_cm3: float | None = None) -> Tensor:
    """Return a published tensor by its name, or the tensor in a file. Warn if it is not positive definite.

    Parameters
    ----------
    source : str or Path
        A name in `seawaves.elastic.SAMPLES`, such as "ivrea", unless a file has that name. Or a file with the
        6 × 6 constants in GPa, whole or as the upper triangle, with the axes north, east and down; or
        with the list that MSAT reads, whose axes are north, west and up.
    density_g_cm3 : float, optional
        The density of a file's tensor. By default the file's own, or else 3.3. A published tensor keeps its own.

    Returns
    -------
    Tensor

    Examples
    --------
    >>> import seawaves
    >>> import numpy as np
    >>> np.savetxt("rock.txt", seawaves.io.read_sample("ivrea").cij)
    >>> rock = seawaves.io.read_sample("rock.txt", density_g_cm3=3.25)
    >>> print(f"c11 is {rock.cij[0, 0]:.1f} GPa, and the density {rock.density_g_cm3:.2f}")
    c11 is 229.1 GPa, and the density 3.25
    """
    if isinstance(source, str) and source.lower() in SAMPLES and not Path(source).is_file():
        if density_g_cm3 is not None:
            warn(f"{source} keeps its published density, so {density_g_cm3:g} g/cm³ is not used.")
        return SAMPLES[source.lower()]
    cij, density_in_file = read_matrix(source)
    tensor = Tensor(cij, density_g_cm3 or density_in_file or _USUAL_DENSITY_G_CM3)
    if not tensor.is_positive_definite:
        warn(f"{source}: this tensor is not positive definite, so no stable rock has it.")
    return tensor
