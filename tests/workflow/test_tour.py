import nbclient
import nbformat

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
