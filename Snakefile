"""Targets and rules. The science is in notebooks/, and docs/workflow.md lists the settings."""

import sys
from pathlib import Path

from carriersync.study import report
from carriersync.study.workflow.lock import BusyError
from carriersync.study.workflow.plan import Plan
from carriersync.study.workflow.settings import SettingsError, read_settings


def refuse(reason):
    print(f"Error: {reason}", file=sys.stderr)
    sys.exit(2)


ROOT, PYTHON, LEADER = Path(workflow.basedir), sys.executable, workflow.is_main_process
try:
    settings = read_settings(config, ROOT, sys.argv)
    afresh = bool(LEADER and workflow.dag_settings and workflow.dag_settings.forceall)
    plan = Plan(ROOT, settings, leader=LEADER, afresh=afresh)
except (SettingsError, BusyError, OSError) as error:
    refuse(error)

OUT, WORK, REFERENCE = settings.outdir, plan.work, ROOT / "figures" / "reference"
FIGURES = [name for paper in plan.papers for name in plan.names(f"{paper}/fig*")]
BEYOND = plan.names("beyond/fig*")
PLOTS = [name for name in FIGURES + BEYOND if name not in plan.diagrams]
DERIVATIONS = plan.names("*/derive_*")

STUDY = "{PYTHON:q} -m carriersync.study"
JOB = STUDY + ".workflow.job {input.order:q} {log:q}"


def one_of(names):
    return "|".join(names) or "(?!)"


def records(names, folder=OUT):
    return [f"{folder}/{name}.json" for name in names]


def memory(wildcards, attempt):
    # Trials run in blocks, so memory is the same at any effort.
    return 2000 * attempt


def default_review(wildcards):
    if not settings.is_default or not (ROOT / "docs").is_dir():
        refuse("the reference is a checkout's default run: give no effort, seed or overrides")
    return rules.review.output.index


def recording_order(wildcards):
    try:
        return plan.recording_order()
    except SettingsError as error:
        refuse(error)


localrules:
    review,
    verify,
    recording,
    reference,
    check_derivations,
    refresh_derivations,


rule figures:
    """The papers' figures, each as PDF, PNG, CSV, JSON and an executed notebook."""
    input:
        records(FIGURES),


rule derivations:
    """Execute every derivation."""
    input:
        records(DERIVATIONS, OUT / "derivations"),


rule beyond:
    """The figures that go beyond the papers."""
    input:
        records(BEYOND),


rule review:
    """The report, with a verdict on every claim."""
    input:
        records([f"{paper}/review" for paper in plan.papers], OUT / "claims"),
        rules.figures.input,
        rules.derivations.input,
        rules.beyond.input,
        ROOT / "notebooks" / "papers.json",
        [path for path in Path(report.__file__).parent.rglob("*.*") if path.suffix != ".pyc"],
    output:
        index=f"{OUT}/review/index.html",
        claims=f"{OUT}/review/claims.csv",
    shell:
        STUDY + ".report.site {ROOT:q} {OUT:q}"


rule verify:
    """Compare fresh results with figures/reference."""
    input:
        records(PLOTS),
    shell:
        STUDY + ".verify {OUT:q} {REFERENCE:q} {PLOTS:q}"


rule recording:
    """Estimate the offsets in an IQ file."""
    input:
        order=recording_order,
    params:
        log=f"{OUT}/logs/recording.log",
    shell:
        STUDY + ".workflow.job {input.order:q} {params.log:q}"


rule reference:
    """Refresh figures/reference, the gallery and the findings from a default run."""
    input:
        default_review,
    shell:
        STUDY + ".report.snapshot {ROOT:q} {OUT:q}"


rule check_derivations:
    """Fail if the outputs kept in a derivation are stale."""
    input:
        rules.derivations.input,
    shell:
        STUDY + ".report.executed check {ROOT:q} {OUT:q} {DERIVATIONS:q}"


rule refresh_derivations:
    """Write fresh outputs into the derivations."""
    input:
        rules.derivations.input,
    shell:
        STUDY + ".report.executed refresh {ROOT:q} {OUT:q} {DERIVATIONS:q}"


rule shard:
    input:
        order=lambda wildcards: ancient(plan.figure_order(wildcards.name)),
    output:
        f"{WORK}/{{name}}/{{simulation}}/shard-{{shard}}-of-{{shards}}",
    log:
        f"{OUT}/logs/{{name}}.{{simulation}}.shard-{{shard}}-of-{{shards}}.log",
    wildcard_constraints:
        name=one_of(PLOTS),
    priority: lambda wildcards: round(plan.seconds(wildcards.name))
    resources:
        mem_mb=memory,
        runtime=lambda wildcards, attempt: attempt * plan.minutes(wildcards.name, settings.shards),
    shell:
        JOB + " {wildcards.shard} {wildcards.shards} {output:q}"


rule figure:
    input:
        unpack(lambda wildcards: plan.figure_inputs(wildcards.name)),
    output:
        multiext(f"{OUT}/{{name}}", ".png", ".pdf", ".csv", ".ipynb", ".json"),
    log:
        f"{OUT}/logs/{{name}}.log",
    wildcard_constraints:
        name=one_of(PLOTS),
    priority: lambda wildcards: round(plan.seconds(wildcards.name))
    resources:
        mem_mb=memory,
        runtime=lambda wildcards, attempt: attempt * plan.minutes(wildcards.name, settings.shards),
    shell:
        JOB


rule diagram:
    input:
        order=lambda wildcards: plan.figure_order(wildcards.name),
    output:
        multiext(f"{OUT}/{{name}}", ".png", ".pdf", ".ipynb", ".json"),
    log:
        f"{OUT}/logs/{{name}}.log",
    wildcard_constraints:
        name=one_of(plan.diagrams),
    resources:
        mem_mb=memory,
        runtime=10,
    shell:
        JOB


rule derivation:
    input:
        order=lambda wildcards: plan.derivation_order(wildcards.name),
    output:
        multiext(f"{OUT}/derivations/{{name}}", ".csv", ".ipynb", ".json"),
    log:
        f"{OUT}/logs/{{name}}.log",
    wildcard_constraints:
        name=one_of(DERIVATIONS),
    resources:
        mem_mb=memory,
        runtime=15,
    shell:
        JOB


rule claims:
    input:
        unpack(lambda wildcards: plan.review_inputs(wildcards.paper)),
    output:
        multiext(f"{OUT}/claims/{{paper}}/review", ".findings.json", ".ipynb", ".json"),
    log:
        f"{OUT}/logs/{{paper}}/review.log",
    wildcard_constraints:
        paper=one_of(plan.papers),
    priority: lambda wildcards: round(plan.seconds(f"{wildcards.paper}/review"))
    resources:
        mem_mb=memory,
        runtime=lambda wildcards, attempt: attempt * plan.minutes(f"{wildcards.paper}/review"),
    shell:
        JOB
