import nbclient
import nbformat

from toy_project import ROOT


def test_tour_runs_and_its_sliders_work(monkeypatch):
    monkeypatch.delenv("MPLBACKEND")
    notebook = nbformat.read(ROOT / "notebooks/tour.ipynb", as_version=4)
    # A widget swallows its callback's errors, so call it directly, at the sliders' ends.
    ends = "explore(-10, 10, 16); explore(40, 0, 256); assert len(sliders.widget.kwargs) == 3"
    notebook.cells.append(nbformat.v4.new_code_cell(ends))
    nbclient.execute(notebook, cwd=str(ROOT / "notebooks"))
    assert ["image/png" in output.get("data", ()) for output in notebook.cells[-1].outputs] == [
        True
    ] * 2
