"""Run one order's notebook through papermill, whole or as one shard.

python -m carriersync_workflow.job ORDER LOG [SHARD SHARDS MARKER]
"""

import json
import os
import platform
import re
import resource
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
import traceback
from pathlib import Path
from typing import Any

import nbformat
import papermill
from jupyter_client.manager import AsyncKernelManager

from carriersync.study import context, store
from carriersync.study.files import digest, write_json, write_whole
from carriersync.study.results import FORMAT_VERSION
from carriersync_workflow import lock
from carriersync_workflow.notebook import before_plot, cells_for, fingerprints, versions
from carriersync_workflow.order import Order

# One thread each, so that sums are taken in the same order whatever the machine's core count.
_ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "NUMBA")}
# By default glibc hands each block's arrays back to the system, and faults them in again.
_KEEP_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(2**25), "MALLOC_TRIM_THRESHOLD_": str(2**28)}


class JobError(Exception):
    """A job failed for a reason that needs no traceback of ours."""


def _end_with_owner() -> None:
    """Stop when the run has been killed, rather than write into its successor's folder."""
    while not lock.owner_is_gone():
        time.sleep(0.2)
    os.kill(os.getpid(), signal.SIGKILL)  # the kernel notices, and ends too


def _execute(order: Order, job: context.Context, executed: Path) -> None:
    notebook = nbformat.read(order.notebook, as_version=4)  # type: ignore[no-untyped-call]
    inputs = [order.parameters, order.upstream]
    if fingerprints(Path(order.notebook), inputs, order.claims)[0] != order.simulation:
        raise JobError("its code was edited after the run began; run the command again")
    if job.shards > 1:
        notebook.cells = before_plot(notebook.cells)
    if order.claims is not None:
        finish = nbformat.v4.new_code_cell("review.finish()")  # type: ignore[no-untyped-call]
        notebook.cells = [*cells_for(order.claims, notebook.cells), finish]
    os.environ.update(_ONE_THREAD | _KEEP_MEMORY)
    os.environ.pop("MPLBACKEND", None)
    os.environ.setdefault("CARRIERSYNC_SYMBOLIC_SECONDS", "600")  # a busy machine is no hang
    os.environ[context.VARIABLE] = json.dumps(job)
    # Otherwise a user's own kernel named python3 can win over this environment's.
    os.environ["JUPYTER_PATH"] = str(Path(sys.prefix, "share", "jupyter"))

    # A socket's path has at most 100 bytes.
    short = "/tmp" if len(tempfile.gettempdirb()) > 60 else None
    with tempfile.TemporaryDirectory(prefix="kernel-", dir=short) as sockets:

        class LocalKernel(AsyncKernelManager):
            """Talks over Unix sockets: jobs that start together can pick the same TCP port."""

            def __init__(self, **options: Any) -> None:
                super().__init__(transport="ipc", connection_file=f"{sockets}/k.json", **options)

        papermill.execute_notebook(
            notebook,
            executed,
            parameters=order.parameters,
            kernel_name="python3",
            kernel_manager_class=LocalKernel,
            shutdown_kernel="immediate",
            start_timeout=300,
            cwd=Path(order.notebook).parent,
            progress_bar=False,
            request_save_on_cell_execute=False,
        )


def _commit(folder: Path) -> str | None:
    """Return the checkout's commit, marked if it has been edited; None outside a checkout."""
    if not (folder / ".git").exists() or not shutil.which("git"):
        return None
    command = ["git", "describe", "--always", "--abbrev=40", "--exclude=*", "--dirty"]
    return subprocess.run(command, cwd=folder, capture_output=True).stdout.decode().strip() or None


def _simulated(folder: Path) -> dict[str, Any]:
    """Return the processor time behind a folder's points, and the coordinates that were swept.

    Rows that differ in a swept coordinate come from independent draws.
    """
    paths = [path for path in folder.glob("point-*.json") if store.load(path) is not None]
    points = [json.loads(path.read_bytes()) for path in paths]
    swept = {name for point in points for name in point["axes"]}
    for point in points:
        swept -= {name for row in point["rows"] for name in row} - set(point["axes"])
    seconds = float(sum(point["seconds"] for point in points))
    return {"simulation_time_s": round(seconds, 2), "swept": sorted(swept)}


def _publish(order: Order, staged: str, seconds: float) -> None:
    """Move the outputs into place. The record goes last, and vouches for the others."""
    if missing := [suffix for suffix in order.suffixes if not Path(staged + suffix).is_file()]:
        raise JobError(f"the notebook ran, but wrote no {' or '.join(missing)}")
    contents = {suffix: Path(staged + suffix).read_bytes() for suffix in order.suffixes}
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    record = {
        "format_version": FORMAT_VERSION,
        "notebook": f"notebooks/{order.name}.ipynb",
        "parameters": order.parameters,
        "seed": order.parameters.get("seed"),
        "effort": order.parameters.get("effort"),
        "commit": _commit(Path(order.notebook).parents[2]),
        "versions": {"python": platform.python_version(), **versions()},
        "run_time_s": round(seconds, 2),
        "peak_memory_mb": round(peak / (2**20 if sys.platform == "darwin" else 2**10)),
        **_simulated(Path(order.store)),
        "simulation": order.simulation,
        "fingerprint": order.fingerprint,
        "basis": order.basis,
        "checksums": {suffix: digest(content) for suffix, content in contents.items()},
    }
    notebook = json.loads(Path(f"{staged}.ipynb").read_bytes())
    notebook["metadata"].pop("papermill", None)  # it holds this machine's paths
    contents[".ipynb"] = json.dumps(notebook, indent=1, ensure_ascii=False).encode() + b"\n"
    for suffix, content in contents.items():
        write_whole(Path(order.stem + suffix), content)
    write_json(Path(f"{order.stem}.json"), record)


def run(order: Order, work: Path, log: Path, shard: int, shards: int) -> None:
    """Execute the notebook in a staging folder. Only a whole, successful run is published."""
    started = time.perf_counter()
    kept = log.with_suffix(".failed.ipynb")
    kept.unlink(missing_ok=True)
    for suffix in [".json", ".ipynb", *order.suffixes] if shards == 1 else []:
        Path(order.stem + suffix).unlink(missing_ok=True)
    with tempfile.TemporaryDirectory(prefix="stage-", dir=work) as stage:
        varied = str(Path(order.stem).parent) if order.basis else ""
        job = context.Context(order.outdir, order.store, f"{stage}/result", shard, shards, varied)
        executed = Path(f"{job.stem}.ipynb")
        try:
            _execute(order, job, executed)
        except papermill.PapermillExecutionError as error:
            details = re.sub(r"\x1b\[[0-9;]*m", "", "\n".join(error.traceback))
            write_whole(log, f"{error.source}\n\n{details}\n")
            write_whole(kept, executed.read_bytes())
            if error.ename == "ValueError" and order.name.startswith("recording/"):
                raise JobError(error.evalue) from None  # the file is at fault, and not the notebook
            first_line = error.source.strip().partition("\n")[0]
            cause = f"cell In [{error.exec_count}] (`{first_line}`) raised {error.ename}"
            raise JobError(f"{cause}: {error.evalue}\nThe notebook so far: {kept}") from None
        if shards == 1:
            _publish(order, job.stem, time.perf_counter() - started)
    write_whole(log, f"{order.name} finished in {time.perf_counter() - started:.1f} s\n")


def main(arguments: list[str]) -> int:
    """Run the job that the command line describes, and return its exit status."""
    order, log = Order.read(Path(arguments[0])), Path(arguments[1]).resolve()
    log.parent.mkdir(parents=True, exist_ok=True)
    shard, shards = map(int, arguments[2:4] or (0, 1))
    threading.Thread(target=_end_with_owner, daemon=True).start()
    try:
        run(order, Path(arguments[0]).resolve().parent, log, shard, shards)
        for marker in arguments[4:]:
            write_whole(Path(marker), "")
    except Exception as error:
        message = f"notebooks/{order.name}.ipynb failed: {error}\n"
        # In a terminal, the line holds the progress bar.
        clear_line = "\r\x1b[K" if sys.stderr.isatty() else ""
        print(f"{clear_line}{message}Log: {log}", file=sys.stderr)
        with log.open("a") as file:
            file.write(message if isinstance(error, JobError) else traceback.format_exc())
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
