import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]


@pytest.fixture(scope="session")
def cases():
    """The folder of real data and right answers, which is not part of the repository."""
    folder = Path(os.environ.get("SEAWAVES_CASES", ROOT.parent / "shared" / "cases"))
    if not folder.is_dir():
        pytest.skip(f"no real-data cases at {folder}; set SEAWAVES_CASES to their folder")
    return folder.resolve()
