"""Install the package as a user would, outside the checkout. Opt-in: pytest -m install"""

import os
import re
import shutil
import subprocess
import sys

import pytest

from toy_project import PATIENCE, ROOT, Toy

pytestmark = pytest.mark.install
USE = """
import importlib.resources, importlib.util, numpy as np, carriersync
tone = np.exp(2j * np.pi * 0.2 * np.arange(64))
assert abs(carriersync.estimators.tikhonov_ml(tone, noise_var=0.1, step_var=1e-3) - 0.2) < 1e-6
assert not list(carriersync.recordings.find_packets(tone, 1))
assert "site-packages" in carriersync.__file__
assert (importlib.resources.files("carriersync") / "py.typed").is_file()
assert not any(map(importlib.util.find_spec, ["matplotlib", "pandas", "snakemake"]))
"""
DRAW = """
import numpy as np
from carriersync import problems
assert problems.Fading().draw(3, snr_db=10, rng=np.random.default_rng(0)).truth.cfo.shape == (3,)
"""


def call(*command, cwd, fails=False):
    ours = ("PYTHONPATH", "VIRTUAL_ENV", "JUPYTER_PATH")
    environment = {k: v for k, v in os.environ.items() if k not in ours}
    done = subprocess.run(
        command, cwd=cwd, env=environment, capture_output=True, text=True, timeout=PATIENCE
    )
    assert bool(done.returncode) == fails, done.stdout + done.stderr
    return done.stdout + done.stderr


def uv(*arguments, cwd):
    return call(
        sys.executable, "-m", "uv", "--system-certs", "--no-python-downloads", *arguments, cwd=cwd
    )


def install(folder, requirement, python=sys.executable):
    """Return an empty folder, and the programs of a new environment that has the requirement."""
    venv, empty = folder / "an environment", folder / "an empty folder"
    empty.mkdir()
    uv("venv", "--python", python, venv, cwd=folder)
    uv("pip", "install", "--python", venv, requirement, cwd=folder)
    return empty, venv / "bin"


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    uv("build", "--out-dir", folder, cwd=ROOT)  # by way of the source distribution
    (path,) = folder.glob("*.whl")
    return path


@pytest.mark.parametrize("version", ["3.11", "3.12", "3.13"])
def test_plain_wheel_is_a_light_library(tmp_path, wheel, version):
    python = shutil.which(f"python{version}")
    if (
        not python
        or subprocess.run([python, "-V"], capture_output=True, timeout=PATIENCE).returncode
    ):
        pytest.skip(f"no python{version} on the PATH")
    empty, programs = install(tmp_path, wheel, python)
    call(programs / "python", "-c", USE, cwd=empty)
    assert "'study' extra" in call(programs / "carriersync", "figures", cwd=empty, fails=True)
    call(programs / "python", "-c", READ_SIGMF, cwd=empty)
    (empty / "a.mat").write_bytes(bytes(512) + b"\x89HDF\r\n\x1a\n")
    reading = "import carriersync; carriersync.recordings.read('a.mat')"
    assert "'hdf5' extra" in call(programs / "python", "-c", reading, cwd=empty, fails=True)
    call(programs / "python", "-c", DRAW, cwd=empty)
    entering = "from carriersync.study import contest"
    assert "'study' extra" in call(programs / "python", "-c", entering, cwd=empty, fails=True)
    deriving = "import carriersync.symbolic"
    assert "'symbolic' extra" in call(programs / "python", "-c", deriving, cwd=empty, fails=True)


def test_from_a_git_url(tmp_path):
    empty, programs = install(tmp_path, f"carriersync @ git+{ROOT.as_uri()}")
    call(programs / "python", "-c", USE, cwd=empty)


def test_the_study_extra_runs_the_workflow_in_an_empty_folder(tmp_path, wheel):
    empty, programs = install(tmp_path, f"carriersync[study] @ {wheel.as_uri()}")
    command = programs / "carriersync"
    targets = ["figures", "derivations", "review", "beyond", "verify", "recording"]
    planned = call(command, *targets, "--dry-run", cwd=empty)
    assert all(f"rule {target}:" in planned for target in targets)
    call(command, "figures/lin/fig02.png", "recording", "--config", "effort=0.01", cwd=empty)
    assert (empty / "figures/lin/fig02.csv").is_file()
    assert (empty / "figures/recording/synthetic.csv").is_file()
    shutil.copy(ROOT / "notebooks/contest.ipynb", empty)
    call(programs / "python", "-m", "papermill", "contest.ipynb", "ran.ipynb", cwd=empty)
    assert "From the file" in (empty / "ran.ipynb").read_text()
    (reference,) = programs.parent.glob(
        "lib/*/site-packages/carriersync_workflow/_project/figures/reference"
    )
    verify = ("-m", "carriersync_workflow", "verify", "figures", reference, "lin/fig02")
    assert "all agree" in call(programs / "python", *verify, cwd=empty)
    slurm = ("figures", "--workflow-profile", "profiles/slurm")
    assert "'slurm' extra" in call(command, *slurm, cwd=empty, fails=True)


READ_SIGMF = """
import json, numpy as np, pathlib, carriersync
np.array([1 + 2j, 3 - 4j], "<c8").tofile("a.sigmf-data")
about = {"core:datatype": "cf32_le", "core:version": "1.0.0", "core:sample_rate": 8}
meta = {"global": about, "captures": [{"core:sample_start": 0}], "annotations": []}
pathlib.Path("a.sigmf-meta").write_text(json.dumps(meta))
found = carriersync.recordings.read("a.sigmf-meta")
assert (found.samples.tolist(), found.sample_rate) == ([1 + 2j, 3 - 4j], 8)
"""


def test_the_lowest_declared_versions_work(tmp_path, wheel):
    venv = tmp_path / "lowest"
    uv("venv", "--python", sys.executable, venv, cwd=tmp_path)
    lowest = ("--resolution", "lowest-direct", "-r", "pyproject.toml", "--extra", "slurm")
    uv("pip", "install", "--python", venv, *lowest, cwd=ROOT)
    uv("pip", "install", "--python", venv, "--no-deps", wheel, cwd=tmp_path)
    installed = uv("pip", "freeze", "--python", venv, cwd=tmp_path).lower()
    for name, version in re.findall(r'"([\w-]+)>=([\d.]+)', (ROOT / "pyproject.toml").read_text()):
        only_for_development = name in ("hatchling", "sigmf")
        assert only_for_development or f"{name}=={version}" in installed

    python, command = venv / "bin/python", venv / "bin/carriersync"
    call(python, "-c", READ_SIGMF, cwd=tmp_path)
    results = ("figures/lin/fig02.png", "figures/derivations/primer/derive_2_nuisance.json")
    call(command, *results, "--config", "effort=0.01", cwd=tmp_path)
    call(command, "figures", "--workflow-profile", "profiles/slurm", "--dry-run", cwd=tmp_path)
    toy = Toy(tmp_path, python)
    toy.run("review")
    assert "Power is small" in (toy.out / "review/toy.html").read_text()
