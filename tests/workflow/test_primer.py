"""What a student does with the primer and with "your own model"."""

import matplotlib.pyplot as plt
import nbformat
import pytest

from toy_project import ROOT

PRIMER = sorted((ROOT / "notebooks/primer").glob("*.ipynb"))


def code_cells(path):
    return [c for c in nbformat.read(path, as_version=4).cells if c.cell_type == "code"]


@pytest.mark.parametrize("path", PRIMER, ids=lambda path: path.stem)
def test_the_slider_redraws_at_both_ends_and_a_still_picture_is_kept(path, monkeypatch):
    monkeypatch.syspath_prepend(path.parent)
    names = {}
    for cell in code_cells(path):
        exec(cell.source, names)
        if "widget" in names:
            break
    assert any("image/png" in output.get("data", ()) for output in cell.outputs)
    control, image = names["widget"].children
    pictures = {bytes(image.value)}
    for end in (0, -1):
        control.value = control.options[end]
        pictures.add(bytes(image.value))
    plt.close("all")
    assert len(pictures) == 3


@pytest.mark.parametrize("path", PRIMER, ids=lambda path: path.stem)
def test_each_exercise_has_a_folded_solution_that_is_checked(path):
    solutions = [cell for cell in code_cells(path) if "solution" in cell.metadata.get("tags", ())]
    assert 3 <= len(solutions) == path.read_text("utf-8").count("<summary>Solution") <= 5
    assert all(cell.metadata.jupyter.source_hidden and not cell.outputs for cell in solutions)
    assert all("checks." in cell.source for cell in solutions)


SUGGESTIONS = {
    "the drift": "wanted = alpha",
    "about the middle": "signal = signal.subs(n, n - (N - 1) / 2)",
    "a resonance": "signal = A * sp.exp(-alpha * n + sp.I * (phi + omega * n))",
    "a second phase": 'psi = wanted = sp.Symbol("psi", real=True)\n'
    "signal = signal.subs(phi, phi + psi)\nvalues[psi] = (0.2, -1, 1)",
}


@pytest.mark.parametrize("edit", SUGGESTIONS.values(), ids=SUGGESTIONS)
def test_each_suggested_edit_of_your_own_model_runs(edit):
    cells = code_cells(ROOT / "notebooks/beyond/derive_your_own_model.ipynb")
    code, names = "\n".join(cell.source for cell in cells[:5]), {}
    exec(code.replace("unknowns = list(values)", f"{edit}\nunknowns = list(values)"), names)
    assert (names["crb"] == names["sp"].oo) == ("psi" in edit)
