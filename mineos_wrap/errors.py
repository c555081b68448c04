"""The errors that the mode solver raises."""


class ModelError(ValueError):
    """A model, a file or a request that cannot be used; the message says where and why."""


class UnphysicalModelError(ModelError):
    """A model that no stable Earth could have.

    Attributes
    ----------
    knot
        Index, from the centre, of the first knot at fault; None if no single knot is.
    """

    def __init__(self, message: str, knot: int | None = None) -> None:
        super().__init__(message)
        self.knot = knot


class SolverError(RuntimeError):
    """A mode that exists but could not be found within the solver's bounds on work."""
