import json

ALL = [0, 5, 10, 15]


def test_record(unbroken):
    record = json.loads(unbroken.result(".json"))
    assert (record["format_version"], record["seed"], record["effort"]) == (1, 1, 1)
    assert record["parameters"]["snrs_db"] == ALL
    assert record["swept"] == ["snr_db"]
    assert {"commit", "versions", "run_time_s"} <= set(record)
    assert unbroken.result(".csv").startswith(b"snr_db,series,value,low,high,trials\n0,noise,")
    assert str(unbroken.root).encode() not in unbroken.result(".ipynb")


def test_only_what_an_edit_touches_is_redone(finished, unbroken):
    finished.edit("lib/carriersync/estimators/noncircular/gaussian_ml.py", "Fusco", "Edited")
    assert "Nothing to be done" in finished.run("figures")

    finished.edit("notebooks/toy/fig01.ipynb", "Power", "Another title")
    finished.edit("lib/carriersync/study/style.py", '"font.size": 10', '"font.size": 14')
    finished.run("figures/toy/fig01.png")
    assert finished.simulated() == []
    assert finished.result(".png") != unbroken.result(".png")
    assert finished.result(".csv") == unbroken.result(".csv")

    finished.edit("lib/carriersync/models/units.py", "/ 10) / bits", "/ 20) / bits")
    finished.run("figures")
    assert finished.simulated() == ALL
    assert finished.result(".csv") != unbroken.result(".csv")


def test_shards_on_two_cores_give_the_same_bytes(toy, unbroken):
    toy.run("figures", "--cores", 2, "--config", "shards=2", "outdir=else where")
    assert toy.simulated() == ALL
    assert (toy.root / "else where/toy/fig01.csv").read_bytes() == unbroken.result(".csv")


def test_settings_reach_the_notebook_and_memory_stays_flat(finished, unbroken):
    label = "=1+$(echo 'a\"b')"
    overrides = {"toy/fig01": {"snrs_db": [0, "2.5e0"], "label": label}}
    (finished.root / "config.json").write_text(json.dumps({"overrides": overrides}))
    finished.run("figures", "--configfile", "config.json", "--config", "effort=10", "seed=7")
    record, before = (json.loads(project.result(".json")) for project in (finished, unbroken))
    expected = {"effort": 10, "seed": 7, "trials": 2000, "snrs_db": [0, 2.5], "label": label}
    assert record["parameters"] == expected | {"gain": 1}
    last = finished.result(".csv").decode().splitlines()[-1]
    assert last.startswith("2.5,\"'=1+$(echo")
    assert last.endswith(",20000")
    assert record["peak_memory_mb"] < before["peak_memory_mb"] + 15


def test_a_bad_setting_stops_the_run_before_any_job(toy):
    assert "Did you mean 'effort'" in toy.run("figures", "--config", "efort=1", fails=True)
    assert not toy.out.exists()


def test_a_failing_notebook_leaves_only_its_log(finished):
    last = "plot.publish(figure, table, run)"
    finished.edit("notebooks/toy/fig01.ipynb", last, f"{last}; 1 / 0")
    output = finished.run("figures", fails=True)
    assert "cell In [4] (`from carriersync.study import plot`) raised ZeroDivisionError" in output
    assert "ZeroDivisionError" in (finished.out / "logs/toy/fig01.log").read_text()
    assert (finished.out / "logs/toy/fig01.failed.ipynb").exists()
    assert not list(finished.out.glob("toy/*"))
