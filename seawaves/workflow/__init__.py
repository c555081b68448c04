"""Running configs: the stages, their parallel execution and the report."""

from seawaves.workflow.executor import Executor
from seawaves.workflow.runner import Run, check, run

__all__ = ["Executor", "Run", "check", "run"]
