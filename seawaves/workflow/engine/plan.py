"""From a config to its stages, in the order in which they must run."""

from pathlib import Path
from typing import Any

from seawaves.errors import InputError
from seawaves.io.files import PathLike
from seawaves.workflow.config.reading import Config
from seawaves.workflow.config.sections import stage_class
from seawaves.workflow.stage import Job, Stage


def results_path(config: PathLike, output: PathLike | None) -> Path:
    """Return where a config's results go: to `output`, or beside the config in <name>_results."""
    if output is not None:
        return Path(output)
    return Path(config).parent / f"{Path(config).stem}_results"


def plan(config: Config, output: PathLike | None) -> Job:
    """Return the job of a config."""
    job = Job(config.path, results_path(config.path, output), config.seed)
    job.stages = {name: stage_class(name)(settings, job) for name, settings in config.sections.items()}
    implied = {name for stage in job.stages.values() for name in stage.implies()}
    for name in implied - job.stages.keys():
        kind = stage_class(name)
        job.stages[name] = kind(kind.Section(), job)
    ordered: dict[str, Stage[Any]] = {}

    def place(name: str, waiting: tuple[str, ...]) -> None:
        """Put a stage in order, after all that it depends on. `waiting` are the stages that led here."""
        if name in waiting:
            raise InputError(
                f"{config.path}: {' and '.join(waiting)} wait for each other. Give one an input."
            )
        if name in job.stages and name not in ordered:
            for earlier in job.stages[name].depends_on():
                place(earlier, (*waiting, name))
            ordered[name] = job.stages[name]

    for name in job.stages:
        place(name, ())
    job.stages = ordered
    return job
