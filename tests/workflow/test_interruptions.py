import os
import resource
import signal
import time

import pytest

from toy_project import PATIENCE


def held_at_third_point(toy, *arguments):
    (toy.root / "hold").touch()
    process, ledger = toy.start(*arguments), toy.root / "ledger"
    deadline = time.monotonic() + PATIENCE
    while not (ledger.exists() and "10" in ledger.read_text().split()):
        assert process.poll() is None, process.stdout.read()
        assert time.monotonic() < deadline, "the run never reached its third point"
        time.sleep(0.05)
    return process


@pytest.mark.parametrize(
    ("kill", "number", "shards"),
    [(os.killpg, signal.SIGINT, 1), (os.killpg, signal.SIGKILL, 1), (os.kill, signal.SIGKILL, 3)],
    ids=["Ctrl-C", "kill -9 of everything", "kill -9 of Snakemake alone"],
)
def test_the_same_command_carries_on(toy, unbroken, kill, number, shards):
    command = ("figures", "--cores", 2, "--config", f"shards={shards}")
    inherited = signal.signal(signal.SIGINT, signal.SIG_IGN)  # as in `pytest &`
    try:
        process = held_at_third_point(toy, *command)
    finally:
        signal.signal(signal.SIGINT, inherited)
    if shards > 1:
        assert "Another run is already writing" in toy.run(*command, fails=True)
        assert "rule shard" in toy.run(*command, "--dry-run")
    kill(process.pid, number)
    process.wait(PATIENCE)
    # This returns once every job has let go of the pipe, so none is left.
    process.communicate(timeout=PATIENCE)
    assert not list(toy.out.glob("toy/*"))
    stored = len(list(toy.out.glob(".work/points/*/point-*.json")))
    toy.simulated()

    (toy.root / "hold").unlink()
    toy.run(*command)
    redone = toy.simulated()
    assert 10 in redone
    assert len(redone) == 4 - stored
    assert stored == 2 or shards > 1
    assert toy.result(".csv") == unbroken.result(".csv")


def test_damaged_files_are_made_again(finished, unbroken):
    cut, changed, *_ = sorted(finished.out.glob(".work/points/*/point-*.json"))
    cut.write_bytes(cut.read_bytes()[:60])
    changed.write_text(changed.read_text().replace('"value": ', '"value": -'))
    (finished.out / "toy/fig01.csv").write_bytes(unbroken.result(".csv")[:80])
    finished.run("figures")
    assert len(finished.simulated()) == 2
    assert finished.result(".csv") == unbroken.result(".csv")


def test_a_write_that_runs_out_of_room_leaves_no_figure(finished, unbroken):
    def little_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (15_000, 15_000))

    (finished.out / "toy/fig01.pdf").unlink()
    # Python would leave cut-off bytecode behind.
    finished.options["env"]["PYTHONDONTWRITEBYTECODE"] = "1"
    assert "File too large" in finished.run("figures", fails=True, preexec_fn=little_room)
    assert not list(finished.out.glob("toy/*"))
    finished.run("figures")
    assert finished.simulated() == []
    assert finished.result(".png") == unbroken.result(".png")
