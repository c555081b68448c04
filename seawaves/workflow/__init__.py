"""Running a YAML config, and opening its results.

============  =====================================================================
config/       Reading a config, and printing one to start from
stage.py      What a section is: settings, a check of its inputs, and a run
stages/       One module a section. Each only reads, calls a science and writes.
engine/       The stages' order, what is up to date, the workers and the folder
reporting/    The terminal, summary.json and report.html
results/      `open_results`
============  =====================================================================
"""

from typing import TYPE_CHECKING

from seawaves.lazy import on_first_use

if TYPE_CHECKING:
    from seawaves.workflow.engine.executor import Executor
    from seawaves.workflow.engine.runner import Run, check, run
    from seawaves.workflow.results.reopening import Results, open_results
    from seawaves.workflow.results.stored import StoredResult
else:
    __getattr__, __dir__ = on_first_use(__name__)

__all__ = ["Executor", "Results", "Run", "StoredResult", "check", "open_results", "run"]
