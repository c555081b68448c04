"""The data that see the sediments and the crust, compliance and group velocity, for the stages that invert."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path

import pandas as pd

from mineos_wrap import EarthModel
from seawaves import profile
from seawaves.io.result_tables import read_result_table
from seawaves.profile import read_compliance, read_group_velocities
from seawaves.workflow.stage import Job, Picture
from seawaves.workflow.stages.measurements import MeasurementsStage

SHALLOW_FILES = {"compliance": "compliance.csv", "group_velocity": "group_velocities.csv"}
"""By section."""


def describe_shallow(job: Job) -> list[str]:
    """Name these data, if the config has them. The user's own tables are read, so that their faults are found."""
    given = _measurements(job)
    names = []
    if "compliance" in job.stages or (given and given.compliance is not None):
        names.append("compliance")
    if "group_velocity" in job.stages or (given and given.group_velocities is not None):
        names.append("group velocities")
    return names


def shallow_data(
    job: Job, start: EarthModel, of_noise: pd.DataFrame | None, has_harmonics: bool, follow_branches: bool
) -> list[profile.DataSet]:
    """Return these data, once they exist. `of_noise` has the harmonics that may share the group velocities' stacks."""
    given = _measurements(job)
    data: list[profile.DataSet] = []

    groups = _table(job, "group_velocity", read_group_velocities, given.group_velocities if given else None)
    if groups is not None:
        are_independent = (
            given and given.settings.independent_group_velocities and "group_velocity" not in job.stages
        )
        velocities = profile.GroupVelocityData(
            groups, start, None if are_independent else of_noise, follow_branches
        )
        data += [velocities] if len(velocities.rows) else []

    compliance = _table(job, "compliance", read_compliance, given.compliance if given else None)
    if compliance is not None:
        # A lone station with no array about it is itself the plate that is sought.
        is_alone = compliance["station"].nunique() == 1 and not has_harmonics and not data
        data.append(profile.ComplianceData(compliance, start.seafloor_km, scatter=0.0 if is_alone else None))
    return data


def _measurements(job: Job) -> MeasurementsStage | None:
    stage = job.stages.get(MeasurementsStage.name)
    return stage if isinstance(stage, MeasurementsStage) else None


def _table(
    job: Job, section: str, read: Callable[[pd.DataFrame | Path], pd.DataFrame], given: pd.DataFrame | None
) -> pd.DataFrame | None:
    """Return the user's rows and a section's together. A section that measured nothing has said so."""
    tables = [] if given is None else [given]
    if section in job.stages:
        measured = read_result_table(job.stages[section].output(SHALLOW_FILES[section]))
        if "accepted" in measured:
            measured = measured[measured["accepted"].astype(bool)]
        tables += [read(measured)] if len(measured) else []
    return pd.concat(tables, ignore_index=True) if tables else None


def shallow_pictures(data: Sequence[profile.DataSet], model: EarthModel) -> list[Picture]:
    """Draw how a model fits those of some data sets that are compliance or group velocities."""
    pictures = []
    for one in data:
        if isinstance(one, profile.ComplianceData):
            caption = (
                "Observed and predicted compliance. A gauge's gain shifts all of its station's values alike."
            )
            pictures.append(Picture("compliance", caption, one.plot(model)))
        if isinstance(one, profile.GroupVelocityData):
            pictures.append(
                Picture("group_velocity", "Observed and predicted group velocity.", one.plot(model))
            )
    return pictures
