"""The errors that the mode solver raises, and its warning."""


class ModelError(ValueError):
    """A model, a file or a request that cannot be used; the message says where and why."""


class UnphysicalModelError(ModelError):
    """A model that no stable Earth could have.

    Parameters
    ----------
    message
        The value at fault, where it lies, and the rule that it breaks.
    knot
        Index, from the centre, of the first knot at fault; None if no single knot is. It is kept as an
        attribute.

    Examples
    --------
    >>> import mineos_wrap
    >>> try:
    ...     mineos_wrap.model_from_depths([0, 6371], vp_km_s=8, vs_km_s=4.5, density_g_cm3=3300)
    ... except mineos_wrap.UnphysicalModelError as error:
    ...     print(error.knot, error)
    0 density_g_cm3 is 3300 at radius 0 km, but it must lie between 0 and 50. Check units.
    """

    def __init__(self, message: str, knot: int | None = None) -> None:
        super().__init__(message)
        self.knot = knot


class ModelWarning(UserWarning):
    """Something about a model to know before trusting what it gives."""


class SolverError(RuntimeError):
    """A mode that exists but could not be found within the solver's bounds on work."""
