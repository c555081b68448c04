"""The kinds of bootstrap, by name. They stand apart from `resampling` so that a config is read without SciPy."""

from typing import Literal, TypeAlias

BootstrapMethod: TypeAlias = Literal["balanced", "plain", "parametric"]
