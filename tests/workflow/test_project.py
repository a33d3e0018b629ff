"""The real notebooks."""

import ast
import json
import re
import subprocess
from collections import Counter

import numpy as np
import pandas as pd
import pytest
import scipy.signal

from carriersync_workflow.notebook import modules_used, parameters
from recordings.signals import burst, carrier
from toy_project import PATIENCE, ROOT, snakemake_command

FIGURES = sorted((ROOT / "notebooks").glob("*/fig*.ipynb"))


def snakemake(folder, *arguments):
    command = snakemake_command("--snakefile", ROOT / "Snakefile", *arguments)
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=PATIENCE)


def test_every_figure_at_tiny_effort(tmp_path):
    done = snakemake(tmp_path, "figures", "--config", "effort=0.002")
    assert done.returncode == 0, done.stderr
    made = sorted((tmp_path / "figures").glob("*/fig*.json"))
    papers = Counter(path.parent.name for path in made)
    assert papers == {"barbieri": 5, "fusco": 1, "lin": 3, "salim": 3, "simon": 11}
    for path in made:
        assert "Warning: " not in path.with_suffix(".ipynb").read_text()
        assert path.with_suffix(".png").read_bytes().startswith(b"\x89PNG")
        assert path.with_suffix(".pdf").read_bytes().startswith(b"%PDF")
        if path.match("salim/fig01.json"):
            assert not path.with_suffix(".csv").exists()
            continue
        table = pd.read_csv(path.with_suffix(".csv"))
        assert list(table)[-5:] == ["series", "value", "low", "high", "trials"]
        assert np.isfinite(table[["value", "low", "high"]]).all(axis=None)
        assert table.eval("low <= value <= high").all()


def test_recording(tmp_path):
    done = snakemake(tmp_path, "recording")
    assert done.returncode == 0, done.stderr
    table = pd.read_csv(tmp_path / "figures/recording/synthetic.csv")
    assert list(table) == ["start", "estimator", "cfo_hz", "snr_db"]
    medians = table.groupby("estimator")["cfo_hz"].median().to_dict()
    names = ["moose", "modified_jcpce", "cyclic_prefix_ml"]
    assert medians == pytest.approx(dict.fromkeys(names, 31_250), abs=800)
    best = pd.read_csv(tmp_path / "figures/recording/synthetic.packets.csv")
    assert list(best) == ["start", "cfo_hz", "low_hz", "high_hz", "ppm", "snr_db"]
    assert best["ppm"].isna().all()
    assert best.eval("low_hz < 31_250 < high_hz").mean() >= 0.8
    assert "20 packet(s) at +31," in done.stderr.splitlines()[-1]
    assert "No file given" in (tmp_path / "figures/recording/synthetic.ipynb").read_text()


def test_recording_of_a_carrier_takes_its_settings_from_the_files_name(tmp_path, rng):
    path = tmp_path / "gqrx_20240101_120000_100000000_48000_fc.raw"
    samples = carrier(rng, 100_000, cfo=1100 / 48e3, snr_db=20, step_var=1e-4).astype("<c8")
    path.write_bytes(samples.tobytes() + b"cut")
    done = snakemake(
        tmp_path, "recording", "--config", f"file={path}", "signal=tone", "shift_hz=1000"
    )
    assert done.returncode == 0, done.stderr
    table = pd.read_csv(tmp_path / f"figures/recording/{path.stem}.tone.csv")
    assert list(table) == ["time_s", "cfo_hz", "low_hz", "high_hz", "ppm", "snr_db"]
    assert table["ppm"].median() == pytest.approx(1, rel=0.02)
    assert not table["cfo_hz"].equals(table["cfo_hz"].map("{:.9g}".format).astype(float))
    assert "The centre frequency is 100 MHz" in done.stderr
    assert "its last sample is cut" in done.stderr
    assert "Phase noise limits the estimate" in done.stderr


def test_recording_names_the_setting_that_finds_packets(tmp_path, rng):
    signal = scipy.signal.resample_poly(burst(rng, cfo_hz=24e3), 5, 4)
    np.save(tmp_path / "a.npy", signal.conj())
    command = ("recording", "--config", "file=a.npy", "sample_rate=25e6")
    done = snakemake(tmp_path, *command)
    assert done.returncode
    (settings,) = re.findall(r"holds 1 with (system_rate=20e6 swap_iq=true)", done.stderr)
    done = snakemake(tmp_path, *command, *settings.split(), "centre_hz=2.4e9")
    assert done.returncode == 0, done.stderr
    (found,) = pd.read_csv(tmp_path / "figures/recording/a.packets.csv").itertuples()
    assert (found.start, found.ppm) == (440, pytest.approx(10, abs=0.2))


def test_recording_without_a_packet_under_an_awkward_name(tmp_path, rng):
    name = 'it\'s "$HOME" {a} #1: b.dat'
    content = rng.integers(-99, 99, 20_000, dtype=np.int8).tobytes()
    (tmp_path / name).write_bytes(content)
    done = snakemake(
        tmp_path, "recording", "--config", f"file={name}", "format=ci8", "sample_rate=20e6"
    )
    assert done.returncode
    assert f"No packet was found in {name} (10,000 samples)" in done.stderr
    assert (tmp_path / name).read_bytes() == content
    assert not list(tmp_path.glob("figures/recording/*"))


def test_recording_is_never_overwritten(tmp_path):
    path = tmp_path / "figures/recording/a.csv"
    path.parent.mkdir(parents=True)
    path.write_text("1,2\n")
    done = snakemake(tmp_path, "recording", "--config", f"file={path}", "sample_rate=1")
    assert "would overwrite" in done.stderr
    assert path.read_text() == "1,2\n"


@pytest.mark.parametrize("path", FIGURES, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_figure_notebook_can_be_redrawn_without_simulating(path):
    cells = [cell for cell in json.loads(path.read_bytes())["cells"] if cell["cell_type"] == "code"]
    assert not any(cell["outputs"] for cell in cells)
    assert (parameters(path)["effort"].default, parameters(path)["seed"].default) == (1, 1)
    sources = ["".join(cell["source"]) for cell in cells]
    first = next(n for n, cell in enumerate(cells) if "plot" in cell["metadata"].get("tags", ()))
    assert ROOT / "lib/carriersync/study/style.py" not in modules_used(sources[:first], path.parent)
    assert not any("run.sweep(" in code or "run.evaluate(" in code for code in sources[first:])


def test_imports_run_one_way():
    allowed = {
        "_numerics": set(),
        "models": set(),
        "estimators": {"models"},
        "bounds": {"models"},
        "recordings": {"models", "estimators", "bounds"},
        "problems": {"models", "estimators", "bounds"},
        "study": {"problems", "symbolic"},
    }
    for package, below in allowed.items():
        sources = [path.read_text() for path in (ROOT / "lib/carriersync" / package).rglob("*.py")]
        used = {
            p.relative_to(ROOT / "lib/carriersync").parts[0] for p in modules_used(sources, ROOT)
        }
        shared = {"_numerics", "_checks.py", "_exports.py", "_types.py", "_warnings.py"}
        assert used <= below | shared | {package}, package
    assert not any("carriersync_workflow" in p.read_text() for p in (ROOT / "lib").rglob("*.py"))


def test_study_knows_no_paper():
    sources = [path.read_text() for path in (ROOT / "lib/carriersync/study").glob("*.py")]
    used = {path.name for path in modules_used(sources, ROOT) if path.parent.name == "problems"}
    assert used == {"problem.py"}


def test_kernels_call_no_kernel_of_another_file():
    """numba's cache would keep such a callee's old code."""
    for path in (ROOT / "lib").rglob("*.py"):
        tree = ast.parse(path.read_text())
        imports = [
            n for n in tree.body if isinstance(n, ast.ImportFrom) and "carriersync" in n.module
        ]
        imported = {alias.asname or alias.name for node in imports for alias in node.names}
        for node in tree.body:
            if isinstance(node, ast.FunctionDef) and "kernel" in map(
                ast.unparse, node.decorator_list
            ):
                called = {ast.unparse(c.func) for c in ast.walk(node) if isinstance(c, ast.Call)}
                assert not called & imported, f"{path.name}: {node.name}"
