"""What Snakemake's options do to a run, and what the run shows."""

import os
import pty
import re
import shutil
import subprocess
import sys

import pytest

from snakemake_logger_plugin_carriersync import Forecast
from toy_project import PATIENCE, ROOT, snakemake_command

ALL = [0, 5, 10, 15]


def test_forceall_simulates_again_but_only_in_a_real_run(finished, unbroken):
    points = sorted(finished.out.glob(".work/points/*/point-*.json"))
    assert len(points) == 4
    for option in ("--dry-run", "--dag", "--touch"):
        finished.run("figures", "--forceall", option)
        assert all(path.exists() for path in points), option
    assert finished.simulated() == []
    finished.run("figures", "--forceall")
    assert finished.simulated() == ALL
    assert finished.result(".csv") == unbroken.result(".csv")


def test_a_dry_run_tells_what_is_stale_and_writes_nothing(finished):
    assert "Nothing to be done" in finished.run("figures", "--dry-run")
    before = {path: path.stat().st_mtime_ns for path in finished.out.rglob("*")}
    assert "rule figure:" in finished.run("figures", "--dry-run", "--config", "seed=2")
    assert {path: path.stat().st_mtime_ns for path in finished.out.rglob("*")} == before


def test_an_awkward_outdir_and_a_long_tmpdir_and_what_a_pipe_shows(toy, tmp_path):
    (deep := tmp_path / ("t" * 100)).mkdir()
    toy.options["env"]["TMPDIR"] = str(deep)
    lines = toy.run("figures", "--config", "outdir=run #2").splitlines()
    assert (toy.root / "run #2/toy/fig01.csv").is_file()
    assert re.fullmatch(r"\[1/1\] run #2/toy/fig01.png in .* s", lines[-2])
    assert lines[-1] == "The figures are in run #2/, in a folder for each paper."
    assert not any("rule figure" in line or "\x1b" in line for line in lines)
    (log,) = toy.root.glob(".snakemake/log/*")
    assert "rule figure" in log.read_text()


def test_a_terminal_shows_a_bar(toy):
    ours, theirs = pty.openpty()
    options = toy.options | {"stdout": theirs, "env": toy.options["env"] | {"COLUMNS": "100"}}
    subprocess.run(snakemake_command("figures"), timeout=PATIENCE, check=True, **options)
    shown = ""
    while "The figures are in" not in shown:
        shown += os.read(ours, 2**16).decode(errors="replace")
    assert re.search(r"\d+% \|.*\| 0 of 1 done, about .* left", shown)
    assert "[1/1] figures/toy/fig01.png" in shown


def test_the_time_left_follows_the_machines_speed():
    forecast = Forecast(seconds={1: 3000, 2: 100, 3: 100, 4: 100, 5: 100}, slots=2)
    assert forecast.time_left(now=0) == 3000  # no faster than the longest job
    forecast.took[1] = 9000
    assert forecast.time_left(now=9000) == pytest.approx(600, rel=0.02)
    forecast.started[2] = 9000
    assert forecast.time_left(now=9200) == pytest.approx(500, rel=0.02)


def test_notebooks_that_simulate_alike_share_their_points(finished):
    notebooks = finished.root / "notebooks/toy"
    shutil.copy(notebooks / "fig01.ipynb", notebooks / "fig02.ipynb")
    finished.edit("notebooks/toy/fig02.ipynb", "Power", "The same trials")
    finished.run("figures")
    assert finished.simulated() == []
    assert (finished.out / "toy/fig02.csv").read_bytes() == finished.result(".csv")


@pytest.fixture
def carriersync(tmp_path):
    def run(*arguments, **variables):
        main = "from carriersync_workflow.command import main; main()"
        options = {"cwd": tmp_path, "env": os.environ | variables, "timeout": PATIENCE}
        done = subprocess.run(
            [sys.executable, "-c", main, *arguments], capture_output=True, text=True, **options
        )
        return done.returncode, done.stderr

    return run


def test_a_refusal_in_another_projects_folder_with_a_users_own_settings(carriersync, tmp_path):
    for name, text in {"profiles/default": "executor: theirs", "mine": "cores: 1"}.items():
        (tmp_path / name).mkdir(parents=True)
        (tmp_path / name / "config.yaml").write_text(text)
    (tmp_path / "a.wav").write_text("no sound")
    (tmp_path / "tabs.json").write_text('{\n\t"file": "a.wav",\n\t"outdir": 1.50\n}')
    status, output = carriersync("recording", "--profile", "mine", "--configfile", "tabs.json")
    lines = output.splitlines()[1:]  # the first is on the profiles
    assert (status, lines[0], len(lines)) == (1, "Notebooks to run: 1, 1 at a time.", 3)
    assert lines[1].endswith("a.wav: it is not a WAV file: it does not begin with RIFF and WAVE")
    assert (tmp_path / "1.50").is_dir()


def test_a_home_that_cannot_be_written_gets_one_line(carriersync, tmp_path):
    (tmp_path / "home").touch()
    status, output = carriersync("figures", HOME=str(tmp_path / "home"), XDG_CACHE_HOME="")
    assert (status, len(output.splitlines())) == (1, 1)
    assert "set XDG_CACHE_HOME" in output


def test_snakemakes_own_news_is_shown(finished):
    assert "Deleting figures/toy/fig01.png" in finished.run("figures", "--delete-all-output")
    assert "Unlocked" in finished.run("figures", "--unlock")


def test_a_profile_is_never_silently_dropped(carriersync, tmp_path):
    status, output = carriersync("recording", "-n", "--workflow-profile=profiles/default")
    assert status == 0
    assert str(ROOT / "profiles/default") in output
    status, output = carriersync("figures", "--workflow-profile", "profiles/slrum")
    assert status == 1
    assert "There is no profile 'profiles/slrum'" in output
    assert not (tmp_path / "figures").exists()


def test_ruff_forbids_the_relative_imports_that_a_digest_would_miss():
    command = [sys.executable, "-m", "ruff", "check", "--stdin-filename", "lib/carriersync/x.py"]
    source = "from . import models\n\nprint(models)\n"
    done = subprocess.run(
        command, input=source, cwd=ROOT, capture_output=True, text=True, timeout=PATIENCE
    )
    assert "TID252" in done.stdout
