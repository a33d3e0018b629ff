"""A small project with the real Snakefile and a copy of the library, for tests of the workflow."""

import contextlib
import json
import os
import shutil
import signal
import subprocess
import sys
import textwrap
from pathlib import Path

import nbformat
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

ROOT = Path(__file__).resolve().parents[1]
PATIENCE = 600
"""How many seconds to wait for a process. Only one that hangs takes this long."""

PARAMETERS = """
effort: float = 1
seed: int = 1
trials: int = 2000
snrs_db: list[float] = [0, 5, 10, 15]
label: str = "noise"
gain: float = 1
"""
# Each point signs a ledger, and point 10 waits for as long as the file `hold` exists.
TRIAL = """
import time
from pathlib import Path

from carriersync.models import circular_noise, noise_variance
from carriersync.study import scores
from carriersync.study.sweep import Run, grid

def trial(rng, count, snr_db):
    with Path("../../ledger").open("a") as ledger:
        print(snr_db, file=ledger)
    while snr_db == 10 and Path("../../hold").exists():
        time.sleep(0.05)
    noise = circular_noise((count, 64), noise_var=noise_variance(snr_db), rng=rng)
    return [scores.positive_mean(label, gain * (abs(noise) ** 2).mean(axis=-1))]

run = Run(effort=effort, seed=seed)
table = run.sweep(trial, grid(snr_db=snrs_db), trials=trials, block=2000)
"""
PLOT = """
from carriersync.study import plot

figure, (axes,) = plot.panels(titles=["Power"])
plot.curve(axes, table, "snr_db", "moose")
plot.publish(figure, table, run)
"""
DERIVATION = """
import sympy as sp
from carriersync.study.derivation import Checks, show

checks, x = Checks(), sp.Symbol("x")
show("f'", sp.diff(x**2))
checks.differs("(1)", sp.diff(x**2), x, scope="every $x$", note="A factor 2.")
checks.table()
"""
SETTINGS = 'effort: float = 1\nseed: int = 1\ngain: float = 1\nlabel: str = "noise"'
REVIEW = """
from carriersync.study.claims import Review
from carriersync.study.measured import pick
from carriersync.study.standard import close, snrs_db
from carriersync.study.verdicts import at_least, at_most

review = Review("toy", settings={"gain": gain, "label": label})

def power(snr_db=0):
    return pick(review.figure("fig01"), snr_db=snr_db)
"""
CLAIM = """### {}. {}

**Claim.** Power is {}.

**Where.** (1)

**Weight.** {}

**Criterion.** {}

{}"""
CLAIMS = [
    (
        ("T1", "It is large", "<b>large</b>", "headline", "=at least 2", "$P = 1$"),
        'review.judge("T1", [at_least("0 dB", power(), 2)], evidence=["fig01", "derive_x"])',
    ),
    (
        ("T2", "It is $small_", "small", "headline", "At most 1.", ""),
        """
        def small(extra_db):
            if extra_db > 0:
                return "the figure starts at 0 dB"
            return [close("it", power(snrs_db("low", extra_db=extra_db)[0]).times(0.8))]

        review.judge("T2", small, readings=lambda: {"as tiny": [at_most("0 dB", power(), 0.5)]})
        """,
    ),
    (
        ("T3", "It is nice", "nice", "supporting", "None.", "Nice is not defined."),
        'review.judge("T3", None)',
    ),
]
SUMMARY = """
review.choices(gain="It scales the power.")
review.erratum(
    "A factor", kind="mathematical", where="(1)", printed=r"$x\\,y_1 z_2$", corrected="1/$2x$",
    derivation=("derive_x", "(1)"), effect="It doubles.", effect_db=3,
)
verdicts = {"T1": "does not hold"}
review.finding("Not large", f"It is {power().value:.0f}.", figure="toy/fig01", given=verdicts)
review.quote(power=power())
review.finish("The power is small.", brief="Small, in short.", given=verdicts)
"""
CHOICES = """
[taps]
what = "The number of taps"
where = "Section 2"
ours = "$|L| = 4$."
why = "Few."
departure = true
fixed = "No claim uses them."

[gain]
what = "The gain"
where = "Section 2"
ours = "1."
why = "It is simplest."
claims = ["T1"]
figures = ["fig01"]
alternatives = {"a gain of 1.5" = {gain = 1.5}, "a gain of 3" = {gain = 3}}
"""
CURVES = """
[[fig01]]
title = ""
x = "snr_db"
xlabel = "SNR (dB)"
ylabel = "Power"
log = "y"
curves = [{name = "Thermal {series}", series = "noise"}]
"""
ARTICLE = """
#import "layout.typ": layout
#import "results.typ": *
#show: layout
#given(T1: "does not hold")[The power is #n("toy", "power"), or #num(row("toy/fig01", snr_db: 10)).]
#fig("toy/fig01")[Noise.]
#include "published.typ"
"""


def snakemake_command(*arguments, python=sys.executable):
    return [python, "-m", "snakemake", *map(str, arguments)]


class Toy:
    def __init__(self, folder, python=sys.executable):
        self.python = python
        self.started = []
        self.root = folder / "a project"
        self.out = self.root / "figures"
        shutil.copytree(ROOT / "lib", self.root / "lib")
        shutil.copytree(ROOT / "profiles", self.root / "profiles")
        shutil.copy(ROOT / "Snakefile", self.root)
        self.write("fig01", [(PARAMETERS, "parameters"), (TRIAL, None), (PLOT, "plot")])
        self.write("derive_x", [(DERIVATION, None)])
        cells = [(SETTINGS, "parameters"), (REVIEW, None)]
        for words, code in CLAIMS:
            cells += [(CLAIM.format(*words), "markdown"), (code, words[0])]
        self.write("review", [*cells, (SUMMARY, "summary")])
        (self.root / "notebooks/toy/choices.toml").write_text(CHOICES)
        papers = {"toy": {"family": "tone", "authors": "Toy", "title": "On noise"}}
        (self.root / "notebooks/papers.json").write_text(json.dumps(papers))
        (self.root / "notebooks/seconds.json").write_text("{}")
        (self.root / "notebooks/toy/curves.toml").write_text(CURVES)
        shutil.copytree(ROOT / "article", self.root / "article")
        (self.root / "article/article.typ").write_text(ARTICLE)
        self.options = {
            "cwd": self.root,
            "env": os.environ | {"PYTHONPATH": str(self.root / "lib")},
            "text": True,
            "stdout": subprocess.PIPE,
            "stderr": subprocess.STDOUT,
        }

    def write(self, name, sources):
        cells = [new_markdown_cell(f"# {name}\n\nAbout $N_0$. See [this](derive_x.ipynb).")]
        for source, tag in sources:
            metadata = {"tags": [tag]} if tag else {}
            code = new_code_cell(textwrap.dedent(source).strip(), metadata=metadata)
            cells.append(new_markdown_cell(source) if tag == "markdown" else code)
        path = self.root / "notebooks" / "toy" / f"{name}.ipynb"
        path.parent.mkdir(parents=True, exist_ok=True)
        kernel = {"name": "python3", "language": "python", "display_name": "Python 3"}
        nbformat.write(new_notebook(cells=cells, metadata={"kernelspec": kernel}), path)

    def edit(self, path, old, new):
        text = (self.root / path).read_text()
        assert old in text
        (self.root / path).write_text(text.replace(old, new))

    def run(self, *arguments, fails=False, **options):
        command = snakemake_command(*arguments, python=self.python)
        done = subprocess.run(command, timeout=PATIENCE, **self.options, **options)
        assert bool(done.returncode) == fails, done.stdout
        return done.stdout

    def start(self, *arguments):
        def heed_ctrl_c():
            # A shell starts a background command with SIGINT ignored, and children inherit that.
            signal.signal(signal.SIGINT, signal.SIG_DFL)

        command = snakemake_command(*arguments, python=self.python)
        process = subprocess.Popen(
            command, start_new_session=True, preexec_fn=heed_ctrl_c, **self.options
        )
        self.started.append(process)
        return process

    def stop(self):
        """End whatever a failed test has left running."""
        for process in self.started:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)

    def simulated(self):
        """Return the points simulated since the last call."""
        ledger = self.root / "ledger"
        points = ledger.read_text().split() if ledger.exists() else []
        ledger.unlink(missing_ok=True)
        return sorted(map(int, points))

    def result(self, suffix):
        return (self.out / f"toy/fig01{suffix}").read_bytes()
