"""Deciding what is out of date, by content.

Snakemake goes by modification times, which a clone, a copy or a change of settings defeats. So a
notebook's only direct input is its order file. That file is renewed when the results on disk are
not the intact product of today's code and settings, and backdated when they are.
"""

import contextlib
import functools
import json
import math
import os
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from carriersync.study.files import digest, write_json
from carriersync.study.results import ResultError, checked_file, read_record
from carriersync_workflow import lock
from carriersync_workflow.notebook import fingerprints, parameters
from carriersync_workflow.order import Order
from carriersync_workflow.papers import read_papers
from carriersync_workflow.settings import RECORDINGS, Settings, SettingsError
from carriersync_workflow.variations import Alternative, alternatives

_START_SECONDS, _USUAL_SECONDS = 3, 60


class Plan:
    """The notebooks of the project at ``root``, and what a run with ``settings`` asks of them.

    Parameters
    ----------
    leader : bool
        True in the process that the user started, which takes the lock and places the orders.
        False where a cluster node reads the workflow again.
    only_looking : function
        Tells whether the run is one that executes nothing, such as a dry run. That takes no lock,
        and places its orders in a temporary folder. Snakemake knows only after reading the rules.
    """

    def __init__(
        self, root: Path, settings: Settings, *, leader: bool, only_looking: Callable[[], bool]
    ) -> None:
        self.root, self.settings = root, settings
        self.work = settings.outdir / ".work"
        self._leader, self._only_looking = leader, only_looking
        self._orders: dict[str, Order] = {}
        self._seconds = json.loads((root / "notebooks" / "seconds.json").read_bytes())
        papers = read_papers(root)
        self.papers: list[str] = list(papers)
        if settings.paper not in ("", *papers):
            raise SettingsError(f"paper must be one of {', '.join(papers)}, not {settings.paper!r}")
        self.diagrams = [f"{key}/{name}" for key in papers for name in papers[key]["diagrams"]]

    @functools.cached_property
    def _order_folder(self) -> Path:
        if self._leader and self._only_looking():
            self._scratch = tempfile.TemporaryDirectory(prefix="orders-")
            return Path(self._scratch.name)
        if self._leader:
            lock.hold(self.work.resolve())
        return self.work

    def names(self, pattern: str) -> list[str]:
        """List the notebooks that match a pattern such as ``*/derive_*``."""
        paths = sorted((self.root / "notebooks").glob(f"{pattern}.ipynb"))
        return [f"{path.parent.name}/{path.stem}" for path in paths]

    def parameters(self, name: str) -> dict[str, Any]:
        """Return a notebook's parameters: its own, then the run's, its paper's, its overrides."""
        declared = parameters(self.root / "notebooks" / f"{name}.ipynb")
        shared = {"effort": self.settings.effort, "seed": self.settings.seed}
        values = {key: shared.get(key, entry.default) for key, entry in declared.items()}
        of_paper = self.settings.overrides.get(name.partition("/")[0], {})
        values |= {key: value for key, value in of_paper.items() if key in values}
        return values | self.settings.overrides.get(name, {})

    def figure_order(self, name: str) -> str:
        """Place the order for a figure, and return its file."""
        suffixes = [".png", ".pdf"] if name in self.diagrams else [".png", ".pdf", ".csv"]
        return self._order(name, self.settings.outdir / name, suffixes)

    def figure_inputs(self, name: str) -> dict[str, str | list[str]]:
        """Return a figure's order, and the files that say that each shard has finished."""
        order, shards = self.figure_order(name), self.settings.shards
        store = self.work / name / self._orders[name].simulation
        markers = [f"{store}/shard-{index}-of-{shards}" for index in range(shards)]
        return {"order": order, "shards": markers if shards > 1 else []}

    def derivation_order(self, name: str) -> str:
        """Place the order for a derivation or, at the top of the notebooks' folder, a tour."""
        suffixes = [".csv"] if "/" in name else []
        return self._order(name, self.settings.outdir / "derivations" / name, suffixes)

    def comparison_order(self) -> str:
        """Return a file that is always new, since a comparison is quick enough to repeat."""
        path = self._order_folder / "compare" / "order.json"
        if self._leader:
            write_json(path, time.time_ns())
        return str(path)

    def review_inputs(self, paper: str) -> dict[str, str | list[str]]:
        """Return the order for a paper's review, and the records of the results that it reads."""
        figures, derivations = self.names(f"{paper}/fig*"), self.names(f"{paper}/derive_*")
        name, outdir = f"{paper}/review", self.settings.outdir
        settings = self.parameters(name)
        for figure in figures:
            for key, value in self.parameters(figure).items():
                if key not in ("effort", "seed") and settings.get(key, value) != value:
                    raise SettingsError(
                        f"{key} is {value} in {figure}, but {settings[key]} in {name}, which reads "
                        f"it. Set it for the whole paper: overrides={{{paper}: {{{key}: ...}}}}"
                    )
            self.figure_order(figure)
        for derivation in derivations:
            self.derivation_order(derivation)
        upstream = [self._orders[figure].simulation for figure in figures]
        choices = self.root / "notebooks" / paper / "choices.toml"
        words = [self._orders[one].fingerprint for one in figures + derivations]
        words.append(choices.read_text("utf-8") if choices.is_file() else "")
        stem = outdir / "claims" / name
        return {
            "order": self._order(name, stem, [".findings.json"], upstream=upstream, words=words),
            "figures": [f"{outdir}/{name}.json" for name in figures],
            "derivations": [f"{outdir}/derivations/{name}.json" for name in derivations],
        }

    @functools.cached_property
    def _alternatives(self) -> dict[str, Alternative]:
        folders = [self.root / "notebooks" / paper for paper in self.papers]
        return {one.folder: one for folder in folders for one in alternatives(folder)}

    def varied_records(self, *, wanted: bool) -> Iterator[str]:
        """Yield the records of the alternatives' reviews: those that are wanted, or up to date."""
        for folder in self._alternatives:
            paper, stem = folder.split("/")[1], self.settings.outdir / folder / "review"
            self.review_inputs(paper)
            with contextlib.suppress(ResultError):
                if (wanted and self.settings.paper in ("", paper)) or (
                    read_record(stem).get("basis") == self._orders[f"{paper}/review"].fingerprint
                ):
                    yield f"{stem}.json"

    def varied_inputs(self, folder: str, notebook: str) -> dict[str, str | list[str]]:
        """Return the order for a figure or a review under an alternative, and what it reads."""
        varied, paper = self._alternatives[folder], folder.split("/")[1]
        inputs, name = self.review_inputs(paper), f"{paper}/{notebook}"
        main, stem = self._orders[f"{paper}/review"], self.settings.outdir / folder / notebook
        values = {key: varied.settings.get(key, one) for key, one in self.parameters(name).items()}
        values["effort"] *= varied.effort
        own: dict[str, Any] = {"parameters": values, "basis": main.fingerprint}
        if notebook != "review":
            return {"order": self._order(name, stem, [".png", ".csv"], **own)}
        own["upstream"] = [*main.upstream, *varied.claims, *varied.figures]
        order = self._order(name, stem, [".findings.json"], claims=varied.claims, **own)
        records = [f"{stem.parent}/{figure}.json" for figure in varied.figures]
        return inputs | {"order": order, "varied": records}

    def recording_stem(self) -> Path:
        """Return where the results for the user's recording go, less their suffixes."""
        file = self.parameters(self.settings.recording)["file"]
        ending = ".tone" if self.settings.recording == RECORDINGS["tone"] else ""
        return self.settings.outdir / "recording" / f"{Path(file or 'synthetic').stem}{ending}"

    def recording_order(self) -> str:
        """Place the order for the user's recording, and return its file."""
        name = self.settings.recording
        file, stem = self.parameters(name)["file"], self.recording_stem()
        suffixes = [".png", ".pdf", ".csv", ".summary.txt"]
        if name == RECORDINGS["packets"]:
            suffixes.append(".packets.csv")
        outputs = [Path(f"{stem}{suffix}") for suffix in (*suffixes, ".json", ".ipynb")]
        if file and any(output.exists() and output.samefile(file) for output in outputs):
            raise SettingsError(f"the results would overwrite {file}: choose another outdir")
        return self._order(name, stem, suffixes)

    def _order(self, name: str, stem: Path, suffixes: list[str], **more: Any) -> str:
        """Place an order once. ``more`` has any of `Order`'s other fields, and ``words``.

        Those are what else the notebook reads, which decides no simulation.
        """
        key = stem.relative_to(self.settings.outdir).as_posix() if "basis" in more else name
        path = self._order_folder / key / "order.json"
        if key not in self._orders:
            notebook = self.root / "notebooks" / f"{name}.ipynb"
            words, upstream = more.pop("words", None), more.pop("upstream", [])
            values = more.pop("parameters", None) or self.parameters(name)
            simulation, whole = fingerprints(notebook, [values, upstream], more.get("claims"))
            order = self._orders[key] = Order(
                name=name,
                notebook=str(notebook.resolve()),
                parameters=values,
                upstream=upstream,
                simulation=simulation,
                fingerprint=digest([whole, words, more])[:16],
                outdir=str(self.settings.outdir.resolve()),
                stem=str(stem.parent.resolve() / stem.name),
                suffixes=suffixes,
                # Named by content, so two notebooks that simulate alike share their points.
                store=str((self.work / "points" / simulation).resolve()),
                issued=time.time_ns(),
                **more,
            )
            if self._leader:
                _place(order, path)
        return str(path)

    def discard_points(self) -> None:
        """Delete the stored points of every notebook in this run, as ``--forceall`` asks."""
        for order in self._orders.values():
            shutil.rmtree(order.store, ignore_errors=True)

    def seconds(self, name: str) -> float:
        """Guess a notebook's processor time, for the progress bar and to book a cluster."""
        effort = self.parameters(name).get("effort", 1)
        return float(_START_SECONDS + self._seconds.get(name, _USUAL_SECONDS) * effort)

    def priority(self, name: str) -> int:
        """Start the longest notebooks first, after one quick plot for the user to look at."""
        plots = [plot for plot in self._seconds if "/fig" in plot and plot not in self.diagrams]
        quickest = min(plots, key=self._seconds.__getitem__, default=None)
        return 10**9 if name == quickest else round(self.seconds(name))

    def minutes(self, name: str, shards: int = 1) -> int:
        """Return the time to book for one job, allowing for a slow node and uneven shards."""
        return 10 + math.ceil(4 * self.seconds(name) / 60 / math.sqrt(shards))


def _place(order: Order, path: Path) -> None:
    """Write an order's file, and backdate it if its results are there, intact and current."""
    for leftover in path.parent.glob("stage-*"):
        shutil.rmtree(leftover, ignore_errors=True)
    write_json(path, order._asdict())
    stem = Path(order.stem)
    with contextlib.suppress(ResultError):
        files = [Path(f"{stem}.ipynb"), *(checked_file(stem, suffix) for suffix in order.suffixes)]
        if files[0].is_file() and read_record(stem).get("fingerprint") == order.fingerprint:
            os.utime(path, (0, 0))
