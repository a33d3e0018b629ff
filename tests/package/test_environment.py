"""Setting up and loading on machines that are less obliging than ours."""

import ast
import os
import re
import runpy
import shutil
import subprocess
import sys
import tomllib
from importlib import metadata

import pytest

from toy_project import PATIENCE, ROOT

RUN = ROOT / "envs/run.py"


def test_the_library_works_where_nothing_is_writable(tmp_path):
    library = shutil.copytree(
        ROOT / "lib", tmp_path / "lib", ignore=shutil.ignore_patterns("__pycache__")
    )
    # Permissions do not stop root, but a file where a folder is needed stops everyone.
    for package in list(library.rglob("__init__.py")):
        package.with_name("__pycache__").touch()
    (tmp_path / "home").touch()
    use = "import carriersync as c; print(c.__file__); "
    use += "print(c.bounds.tone_hcrb([0, 1], noise_var=1, step_var=0))"
    environment = {"HOME": str(tmp_path / "home"), "PYTHONPATH": str(library)}
    output = subprocess.check_output(
        [sys.executable, "-c", use], env=environment, text=True, timeout=PATIENCE
    )
    assert output.startswith(str(library))
    assert float(output.split()[-1]) == pytest.approx(1 / (2 * 3.14159265) ** 2)


@pytest.mark.parametrize("minor", [6, 8, 10])
def test_an_old_python_is_told_so(monkeypatch, minor):
    ast.parse(RUN.read_text(), feature_version=(3, minor))
    monkeypatch.setattr(sys, "version_info", (3, minor, 0))
    # Before Python 3.9, list[str] in an annotation raises as soon as its function is defined.
    with pytest.raises(SystemExit, match=r"needs Python 3\.11 or newer"):
        runpy.run_path(str(RUN), {"list": None, "dict": None}, "__main__")


def test_uv_is_given_the_index_of_pips_configuration(tmp_path, monkeypatch):
    for name in [name for name in os.environ if name.startswith(("PIP_", "UV_"))]:
        monkeypatch.delenv(name)
    (tmp_path / "pip.conf").write_text(
        "[global]\nuser = true\nindex-url = https://overruled.invalid/simple\n"
        f"extra-index-url =\n  {tmp_path.as_uri()}\n  {(tmp_path / 'absent').as_uri()}\n"
        "[install]\nindex-url = https://mirror.invalid/simple\n"
    )
    monkeypatch.setenv("PIP_CONFIG_FILE", str(tmp_path / "pip.conf"))
    script = runpy.run_path(str(RUN))
    settings = script["pip_settings"]()
    found = script["uv_variables"](settings)
    assert found["UV_DEFAULT_INDEX"] == "https://mirror.invalid/simple"
    assert found["UV_INDEX"] == tmp_path.as_uri()
    monkeypatch.setenv("UV_DEFAULT_INDEX", "https://chosen.invalid/simple")
    assert script["uv_variables"](settings) == {}


def test_only_pips_sources_are_kept_and_pip_takes_over_from_uv(monkeypatch, tmp_path):
    script, calls = runpy.run_path(str(RUN))["build"].__globals__, []

    def run(command, env, **options):
        calls.append((command[3], env))
        if command[3] == "uv":
            raise subprocess.CalledProcessError(2, command)

    settings = {"user": ["1"], "target": ["elsewhere"], "find-links": ["wheels"]}
    script |= {"VENV": tmp_path, "STAMP": tmp_path / "stamp", "pip_settings": lambda: settings}
    monkeypatch.setattr("venv.create", lambda *arguments, **options: None)
    monkeypatch.setattr(subprocess, "run", run)
    monkeypatch.setenv("PIP_USER", "1")
    script["build"]()
    settings["no-index"] = ["true"]
    script["build"]()
    assert [tool for tool, _ in calls] == ["pip", "uv", "pip", "pip", "pip", "pip"]
    last = calls[-1][1]
    assert (last["PIP_FIND_LINKS"], last["PIP_NO_INDEX"]) == ("wheels", "true")
    assert not {"PIP_USER", "PIP_TARGET"} & set(last)


@pytest.mark.skipif(sys.prefix != str(ROOT / ".venv"), reason="needs the checkout's environment")
def test_a_users_python_path_comes_second_and_home_need_not_be_writable(tmp_path):
    (tmp_path / "numpy.py").write_text("raise SystemExit('the wrong NumPy')")
    (tmp_path / "mine.py").write_text("print('mine')")
    (tmp_path / "home").touch()
    use = "import numpy, mine, os; print(os.environ['XDG_CACHE_HOME'])"
    environment = {"HOME": str(tmp_path / "home"), "PYTHONPATH": str(tmp_path)}
    output = subprocess.check_output(
        [sys.executable, RUN, "python", "-c", use], env=environment, text=True, timeout=PATIENCE
    )
    assert output.splitlines() == ["mine", str(ROOT / ".cache")]


def test_whatever_is_imported_is_declared():
    def plain(name):
        return re.match(r"[\w-]+", name)[0].lower().replace("_", "-")

    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = [names for extra, names in project["optional-dependencies"].items() if extra != "dev"]
    declared = {plain(name) for names in [project["dependencies"], *extras] for name in names}
    patterns = ["lib/**/*.py", "workflow/**/*.py", "notebooks/**/*.*py*", "Snakefile"]
    sources = [path for pattern in patterns for path in ROOT.glob(pattern)]
    text = "\n".join(
        path.read_text() for path in sources if path.suffix != ".pyc" and path.is_file()
    )
    imported = set(re.findall(r'^\s*"?(?:import|from(?= [\w.]+ import)) (\w+)', text, re.MULTILINE))
    providers = metadata.packages_distributions()
    assert {"numpy", "papermill"} <= imported
    missing = [m for m in imported & set(providers) if not declared & set(map(plain, providers[m]))]
    assert missing == []
