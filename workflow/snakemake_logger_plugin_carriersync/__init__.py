"""Show a run as one progress bar, with a line for each finished notebook.

Snakemake finds a logger plugin by its package's name, and profiles/default selects this one. Its
job blocks still go to its log file, and to the screen under ``--verbose``, ``--printshellcmds`` or
``--dry-run``. Only messages that are known to be routine are hidden.
Every run of Snakemake in the environment imports this, so it imports little.
"""

import logging
import re
import shutil
import sys
import threading
import time
from dataclasses import dataclass, field
from typing import Any

from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent

_LAYOUT = "{percentage:3.0f}% |{bar}| {desc}"
_USUAL = 30.0
"""The benchmark machine's speed is trusted as much as this many seconds of finished jobs."""
_ROUTINE = ("workflow_started", "run_info", "resources_info", "job_info", "shellcmd", "progress")
_CHATTER = re.compile(
    "Assuming unrestricted|Building DAG|Using shell|Select jobs|Touching output|Config file"
    "|Shutting down|Complete log|Elapsed time"
)
_REFUSAL = re.compile(r"(compare\.run|logs/recording\.log).* exit status 1\.$")
"""A job that has said what is wrong with the user's file. Snakemake's errors add nothing."""


@dataclass
class Forecast:
    """What the Snakefile expects of a run, and how far that has come. Jobs go by their ids."""

    names: dict[int, str] = field(default_factory=dict)
    seconds: dict[int, float] = field(default_factory=dict)
    slots: int = 1
    last_line: str = ""
    succeeded: bool = False
    started: dict[int, float] = field(default_factory=dict)
    took: dict[int, float] = field(default_factory=dict)

    def time_left(self, now: float) -> float:
        """Guess the seconds to the end, from how the finished jobs compared with their forecast."""
        forecast = sum(self.seconds[job] for job in self.took)
        slowness = (sum(self.took.values()) + _USUAL) / (forecast + _USUAL)
        left = []
        for job in self.seconds.keys() - self.took.keys():
            whole, spent = slowness * self.seconds[job], now - self.started.get(job, now)
            left.append(max(whole - spent, whole / 10))  # a job that is overdue is still not done
        return max(sum(left) / self.slots, *left, 0)


forecast = Forecast()
"""The Snakefile fills this in before the first job starts."""


def _duration(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes} min {rest} s" if minutes else f"{rest} s"


class LogHandler(LogHandlerBase):
    """Receives Snakemake's events, and writes to standard error in place of its own handler."""

    writes_to_stream = True
    writes_to_file = has_filter = has_formatter = needs_rulegraph = False

    def __post_init__(self) -> None:
        settings: Any = self.common_settings
        self._everything = settings.verbose or settings.printshellcmds or settings.dryrun
        self._stream = sys.stdout if settings.stdout else sys.stderr
        self._began = time.monotonic()
        self._bar: Any = None
        self._refused = False

    def emit(self, record: logging.LogRecord) -> None:
        """Show one event."""
        event: Any = record
        kind = getattr(record, "event", None)
        text = record.getMessage().strip()
        if self._everything:
            self._write(self.format(record))
        elif kind == LogEvent.JOB_STARTED:
            self._start(event.jobs)
        elif kind == LogEvent.JOB_FINISHED:
            self._finish(event.job_id)
        elif text.startswith("Nothing to be done"):
            self._write("Nothing to be done: the results are up to date.")
            forecast.succeeded = True
        elif _REFUSAL.search(text) or (self._refused and record.levelno >= logging.ERROR):
            self._refused = True
        elif kind not in _ROUTINE and not _CHATTER.match(text):
            self._write(self.format(record))

    def _write(self, text: str) -> None:
        if self._bar is not None:
            self._bar.write(text, file=self._stream)
        elif text:
            print(text, file=self._stream, flush=True)

    def _start(self, jobs: list[int]) -> None:
        if forecast.seconds and not forecast.started:
            self._write(f"Notebooks to run: {len(forecast.seconds)}, {forecast.slots} at a time.")
            if self._stream.isatty():
                from tqdm import tqdm

                width, height = shutil.get_terminal_size()
                look: Any = {"bar_format": _LAYOUT, "ncols": min(width - 1, 90), "nrows": height}
                self._bar = tqdm(total=1, file=self._stream, leave=False, **look)
                threading.Thread(target=self._tick, daemon=True).start()
        forecast.started |= dict.fromkeys(jobs, time.monotonic())

    def _finish(self, job: int) -> None:
        if job not in forecast.seconds:
            return
        now = time.monotonic()
        forecast.took[job] = now - forecast.started.get(job, now)
        done, total = len(forecast.took), len(forecast.seconds)
        line = f"[{done}/{total}] {forecast.names[job]} in {_duration(forecast.took[job])}"
        if done == total:
            self._remove_bar()
        elif self._bar is None:
            line += f"; about {_duration(forecast.time_left(now))} left"
        self._write(line)

    def _tick(self) -> None:
        while True:
            with self.lock or threading.Lock():
                if self._bar is None:
                    return
                now = time.monotonic()
                spent, left = now - self._began, forecast.time_left(now)
                self._bar.n = max(self._bar.n, spent / (spent + left))
                count = f"{len(forecast.took)} of {len(forecast.seconds)} done"
                self._bar.set_description_str(f"{count}, about {_duration(left)} left")
            time.sleep(1)

    def _remove_bar(self) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None

    def close(self) -> None:
        """End a successful run by saying where its results are."""
        with self.lock or threading.Lock():
            self._remove_bar()
            if forecast.succeeded and forecast.last_line:
                self._write(forecast.last_line)
            forecast.succeeded = False
        super().close()
