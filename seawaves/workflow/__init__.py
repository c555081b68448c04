"""Running configs: the stages, their parallel execution and the report."""

from seawaves.workflow.engine.executor import Executor
from seawaves.workflow.engine.runner import Run, check, run

__all__ = ["Executor", "Run", "check", "run"]
