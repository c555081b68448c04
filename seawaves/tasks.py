"""How a computation hands out independent pieces of work without knowing where they will run."""

from collections.abc import Callable, Iterator, Sequence
from typing import Protocol, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


class Runner(Protocol):
    """Applies a function to items, and yields the results in the items' order.

    `serial` does so in this process, and `seawaves.workflow.Executor` on local cores or a Dask cluster.
    The function and each item are pickled for every task, so make a task worth at least some tens of
    milliseconds. Only a few results are held at a time: a consumer that folds them needs little memory.
    """

    def __call__(
        self, function: Callable[[Item], Result], items: Sequence[Item], *, label: str
    ) -> Iterator[Result]:
        """Apply a function to each item.

        Parameters
        ----------
        function : callable
            Takes one item. It must pickle, if it is to run in another process.
        items : sequence
            The pieces of work.
        label : str
            What a progress bar and an error call the work.

        Returns
        -------
        iterator
            The results, in the items' order.
        """
        ...


def serial(function: Callable[[Item], Result], items: Sequence[Item], *, label: str) -> Iterator[Result]:
    """Apply `function` to one item after another, here, and with no progress display."""
    return map(function, items)
