import re
import shutil
import subprocess

import nbclient
import nbformat
import pytest

from carriersync import problems
from carriersync.study import StoredEstimates, contest, save_draws
from carriersync.study.tables import select
from toy_project import PATIENCE, ROOT

# A widget swallows its callback's errors, so the test looks for a new picture after each move.
MOVE = """
pictures = {bytes(image.value)}
moves = [("snr_db", -10), ("step_deg", 10), ("length", 16), ("step_deg", 0), ("snr_db", 40)]
for name, value in moves:
    sliders[name].value = value
    pictures.add(bytes(image.value))
print(len(pictures), {picture[1:4] for picture in pictures})
"""


def test_tour_runs_and_its_sliders_work(monkeypatch):
    monkeypatch.delenv("MPLBACKEND")
    notebook = nbformat.read(ROOT / "notebooks/tour.ipynb", as_version=4)
    notebook.cells.append(nbformat.v4.new_code_cell(MOVE))
    nbclient.execute(notebook, cwd=str(ROOT / "notebooks"), timeout=PATIENCE)
    assert [output.text for output in notebook.cells[-1].outputs] == ["6 {b'PNG'}\n"]
    # An Output widget makes the client answer the kernel, which is the race that hangs both.
    (widgets,) = notebook.metadata.widgets.values()
    assert "OutputModel" not in {widget["model_name"] for widget in widgets["state"].values()}


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="Octave is not installed")
def test_the_contests_matlab_script_scores_as_its_python_does(tmp_path):
    cells = nbformat.read(ROOT / "notebooks/contest.ipynb", as_version=4).cells
    (script,) = re.findall(r"```matlab\n(.*?)```", "".join(c.source for c in cells), re.DOTALL)
    problem, settings = problems.KnownSignal(), {"snrs_db": [0, 20], "trials": 100}
    save_draws(tmp_path / "draws.mat", problem, **settings)
    (tmp_path / "two_ends.m").write_text(script)
    subprocess.run(["octave-cli", "two_ends.m"], cwd=tmp_path, check=True, timeout=PATIENCE)
    exec(next(cell.source for cell in cells if cell.cell_type == "code"), python := {})
    entrants = {
        "Octave": StoredEstimates(tmp_path / "estimates.mat", draws=tmp_path / "draws.mat"),
        "Python": lambda known: 64 * python["frequency"](known.received * known.signal.conj()),
    }
    table = contest(problem, entrants, **settings).table
    in_octave, in_python = (select(table, series=name)["value"].to_numpy() for name in entrants)
    assert in_octave == pytest.approx(in_python, rel=1e-9)
