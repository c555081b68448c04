import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

FOLDER = Path(__file__).parents[1] / "notebooks"


@pytest.mark.parametrize(
    ("name", "lesson"),
    [
        (
            "1_noise_to_harmonics",
            "abs(harmonics.table.query('wave == \"rayleigh\"')['psi2_deg'] - 78).max() < 2",
        ),
        pytest.param(
            "2_inversion_and_posterior", "az.compare(fits).index[0] == 'both'", marks=pytest.mark.pymc
        ),
        ("3_tomography", "np.corrcoef(body, image['dlnvp'].to_numpy().ravel())[0, 1] > 0.7"),
    ],
)
def test_a_notebook_runs_and_shows_what_it_says(name, lesson, tmp_path):
    notebook = nbformat.read(FOLDER / f"{name}.ipynb", 4)
    notebook.cells.append(nbformat.v4.new_code_cell(f"assert {lesson}"))
    NotebookClient(notebook, timeout=900, resources={"metadata": {"path": tmp_path}}).execute()
    for cell in notebook.cells:
        figures = sum("image/png" in output.get("data", ()) for output in cell.get("outputs", ()))
        assert figures == len(re.findall(r"(?m)^plot_", cell.source)), cell.source
