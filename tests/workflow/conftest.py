from pathlib import Path

import pytest

from seawaves.workflow import stages


@pytest.fixture
def toy(tmp_path, monkeypatch):
    """Writes a config that may use the sections `double` and `add`, beside a table x.csv."""
    toys = Path(__file__).parents[1] / "support" / "toy_stages"
    monkeypatch.setattr(stages, "__path__", [*stages.__path__, str(toys)])
    (tmp_path / "x.csv").write_text("x\n1\n2\n")

    def write(text="add:\ndouble:\n  input: x.csv\n"):
        path = tmp_path / "toy.yaml"
        path.write_bytes(text.encode() if isinstance(text, str) else text)
        return path

    return write
