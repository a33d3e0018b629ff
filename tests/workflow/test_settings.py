import re

import pytest

from carriersync_workflow.settings import read_settings
from toy_project import ROOT


def test_defaults_and_numbers_that_yaml_reads_as_text():
    assert read_settings({}, ROOT).is_default
    given = {"effort": "1e-2", "outdir": 2024, "overrides": {"fusco/fig01": {"trials": "50"}}}
    settings = read_settings(given, ROOT)
    assert (settings.effort, str(settings.outdir)) == (0.01, "2024")
    assert settings.overrides == {"fusco/fig01": {"trials": 50}}


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"sead": 1}, "Unknown setting 'sead'. Did you mean 'seed'?"),
        ({"effort": "much"}, "effort must be a number"),
        ({"effort": True}, "effort must be a number"),
        ({"effort": float("inf")}, "effort must be a number"),
        ({"effort": 0}, "effort must be positive"),
        ({"seed": 1.5}, "seed must be a whole number"),
        ({"seed": -1}, "seed must lie between"),
        ({"shards": 0}, "shards must be positive"),
        ({"outdir": ""}, "outdir must not be empty"),
        ({"outdir": str(ROOT / "figures/reference")}, "would be overwritten"),
        ({"outdir": str(ROOT / "Snakefile/x")}, "outdir must be a folder"),
        ({"file": "absent.dat"}, "there is no file 'absent.dat'"),
        ({"sample_rate": "20 MHz"}, "sample_rate must be a number"),
        ({"overrides": [1]}, "overrides must be a mapping"),
        ({"overrides": {"fusco/fig02": {}}}, "Did you mean 'fusco/fig01'?"),
        ({"overrides": {"fusco/fig01": 3}}, "overrides of fusco/fig01 must be a mapping"),
        ({"overrides": {"fusco/fig01": {"prefix": [1]}}}, "Did you mean 'prefixes'?"),
        ({"overrides": {"fusco/fig01": {"prefixes": 1}}}, "prefixes of fusco/fig01 must be a list"),
        ({"overrides": {"fusco/fig01": {"prefixes": [1.5]}}}, "must be a whole number"),
        ({"overrides": {"fusco/fig01": {"trials": 0}}}, "trials of fusco/fig01 must be positive"),
    ],
)
def test_a_bad_setting_is_named(config, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        read_settings(config, ROOT)


@pytest.mark.parametrize("name", ["2024_10_05", "007", "1e3", "2024-10-05", "true", "a=b"])
def test_a_path_stays_as_typed(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "1.50").touch()
    mangled = {"outdir": 7, "file": 1.5}
    (file := tmp_path / "config.yaml").write_text(f"outdir: {name}\nfile: 1.50\n")
    for source in ({"arguments": [f"outdir={name}", "file=1.50"]}, {"files": [file]}):
        settings = read_settings(mangled, ROOT, **source)
        assert str(settings.outdir) == name
        assert settings.overrides["recording/estimate"]["file"] == str(tmp_path / "1.50")
    assert str(read_settings(mangled, ROOT, ["outdir=run #2"], [file]).outdir) == "run #2"
