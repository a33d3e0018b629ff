"""Targets and rules. The science is in notebooks/, and docs/workflow.md lists the settings."""

import sys
from pathlib import Path

from carriersync.study.workflow.lock import BusyError
from carriersync.study.workflow.plan import Plan
from carriersync.study.workflow.settings import SettingsError, read_settings

ROOT = Path(workflow.basedir)
try:
    settings = read_settings(config, ROOT)
    afresh = workflow.is_main_process and workflow.dag_settings and workflow.dag_settings.forceall
    plan = Plan(ROOT, settings, leader=workflow.is_main_process, afresh=bool(afresh))
except (SettingsError, BusyError, OSError) as error:
    print(f"Error: {error}", file=sys.stderr)
    sys.exit(2)

OUT, WORK, PYTHON = settings.outdir, plan.work, sys.executable
PAPERS = ["barbieri", "fusco", "lin", "salim", "simon"]
FIGURES = [name for paper in PAPERS for name in plan.names(f"{paper}/fig*")]
DIAGRAMS = ["salim/fig01"]
BEYOND = plan.names("beyond/fig*")
PLOTS = [name for name in FIGURES + BEYOND if name not in DIAGRAMS]
DERIVATIONS = plan.names("*/derive_*")

JOB = "{PYTHON:q} -m carriersync.study.workflow.job {input.order:q} {log:q}"


def one_of(names):
    return "|".join(names) or "(?!)"


def figure_order(name):
    suffixes = [".png", ".pdf"] if name in DIAGRAMS else [".png", ".pdf", ".csv"]
    return plan.order(name, OUT / name, suffixes, [])


def figure_inputs(wildcards):
    return {"order": figure_order(wildcards.name), "shards": plan.shard_markers(wildcards.name)}


def derivation_order(name):
    return plan.order(name, OUT / "derivations" / name, [".csv"], [])


def review_inputs(wildcards):
    paper = wildcards.paper
    figures, derivations = plan.names(f"{paper}/fig*"), plan.names(f"{paper}/derive_*")
    for name in figures:
        figure_order(name)
    for name in derivations:
        derivation_order(name)
    upstream = [plan.placed(name).fingerprint for name in figures + derivations]
    name = f"{paper}/review"
    return {
        "order": plan.order(name, OUT / "claims" / name, [".findings.json"], upstream),
        "figures": [f"{OUT}/{name}.json" for name in figures],
        "derivations": [f"{OUT}/derivations/{name}.json" for name in derivations],
    }


def memory(wildcards, attempt):
    # Trials run in blocks, so memory is the same at any effort.
    return 2000 * attempt


rule figures:
    input:
        [f"{OUT}/{name}.json" for name in FIGURES],


rule derivations:
    input:
        [f"{OUT}/derivations/{name}.json" for name in DERIVATIONS],


rule beyond:
    input:
        [f"{OUT}/{name}.json" for name in BEYOND],


rule shard:
    input:
        order=lambda wildcards: ancient(figure_order(wildcards.name)),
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
        unpack(figure_inputs),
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
        order=lambda wildcards: figure_order(wildcards.name),
    output:
        multiext(f"{OUT}/{{name}}", ".png", ".pdf", ".ipynb", ".json"),
    log:
        f"{OUT}/logs/{{name}}.log",
    wildcard_constraints:
        name=one_of(DIAGRAMS),
    resources:
        mem_mb=memory,
        runtime=10,
    shell:
        JOB


rule derivation:
    input:
        order=lambda wildcards: derivation_order(wildcards.name),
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
        unpack(review_inputs),
    output:
        multiext(f"{OUT}/claims/{{paper}}/review", ".findings.json", ".ipynb", ".json"),
    log:
        f"{OUT}/logs/{{paper}}/review.log",
    wildcard_constraints:
        paper=one_of(PAPERS),
    priority: lambda wildcards: round(plan.seconds(f"{wildcards.paper}/review"))
    resources:
        mem_mb=memory,
        runtime=lambda wildcards, attempt: attempt * plan.minutes(f"{wildcards.paper}/review"),
    shell:
        JOB
