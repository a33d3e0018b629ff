"""Targets and rules. The science is in notebooks/, and docs/workflow.md lists the settings."""

import contextlib
import math
import sys
from pathlib import Path

from snakemake.utils import available_cpu_count

from carriersync_workflow import report
from carriersync_workflow.order import Order
from carriersync_workflow.plan import Plan
from carriersync_workflow.settings import SettingsError, read_settings
from snakemake_logger_plugin_carriersync import forecast


def refuse(reason):
    print(f"Error: {reason}", file=sys.stderr)
    sys.exit(2)


def or_refuse(function):
    """Let a function's error stop the run with its own message, and without a traceback."""

    def guarded(wildcards):
        try:
            return function(wildcards)
        except (SettingsError, OSError) as error:
            refuse(error)

    return guarded


def only_looking():
    return workflow.executor_plugin is None or workflow.dryrun or workflow.touch


def usable_cores():
    """Count the cores that this process may run on, within any quota of its container."""
    for files in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):
        with contextlib.suppress(OSError, ValueError):
            text = " ".join(Path("/sys/fs/cgroup", file).read_text() for file in files)
            quota, period = map(int, text.split())
            if quota > 0:
                return min(math.ceil(quota / period), available_cpu_count())
    return available_cpu_count()


if workflow.resource_settings.cores is None and workflow.resource_settings.nodes is None:
    workflow.resource_settings.cores = workflow.global_resources["_cores"] = usable_cores()

ROOT, PYTHON, TYPED = Path(workflow.basedir), sys.executable, workflow.config_settings
try:
    settings = read_settings(config, ROOT, TYPED.config_args or (), TYPED.configfiles)
    plan = Plan(ROOT, settings, leader=workflow.is_main_process, only_looking=only_looking)
except (SettingsError, OSError) as error:
    refuse(error)

OUT, WORK, REFERENCE = settings.outdir, plan.work, ROOT / "figures" / "reference"
FIGURES = [name for paper in plan.papers for name in plan.names(f"{paper}/fig*")]
BEYOND = plan.names("beyond/fig*")
PLOTS = [name for name in FIGURES + BEYOND if name not in plan.diagrams]
DERIVATIONS = plan.names("*/derive_*")

RUN = "{PYTHON:q} -m carriersync_workflow"
JOB = RUN + ".job {input.order:q} {log:q}"
PLACES = {
    "figures": f"The figures are in {OUT}/, in a folder for each paper.",
    "derivations": f"The executed derivations are in {OUT}/derivations/.",
    "beyond": f"The figures are in {OUT}/beyond/.",
    "review": f"Open {OUT}/review/index.html in a browser.",
    "robustness": f"Open {OUT}/review/index.html in a browser.",
    "judge": f"The evidence is in {OUT}/claims/, in each paper's executed review.ipynb.",
    "article": f"The article is {OUT}/article/article.pdf.",
    "compare": f"Open {OUT}/compare/index.html in a browser.",
    "recording": f"The results are in {OUT}/recording/.",
    "reference": "The reference is in figures/reference/, and its pages are in docs/.",
}
forecast.last_line = f"The results are in {OUT}/."
ARTICLE = ROOT / "article"
TOURS = [path.stem for path in sorted((ROOT / "notebooks").glob("*.ipynb"))]


def one_of(names):
    return "|".join(names) or "(?!)"


def records(names, folder=OUT):
    return [f"{folder}/{name}.json" for name in names]


def memory(wildcards, attempt):
    # Trials run in blocks, so memory is the same at any effort.
    return 2000 * attempt


def traced_curves(wildcards):
    """The report shows the curves that this run names, or else those that were last compared."""
    if settings.published:
        return rules.compare.input
    return [path for path in [OUT / "compare" / "comparison.json"] if path.is_file()]


def varied_choices(wildcards):
    """The report uses the alternatives that this run asks for, and any others that are current."""
    wanted = {"robustness", "reference"} & set(workflow.dag_settings.targets)
    return list(plan.varied_records(wanted=bool(wanted)))


def default_review(wildcards):
    if not settings.is_default or not (ROOT / "docs").is_dir():
        refuse("the reference is a checkout's default run: give no effort, seed, paper or overrides")
    if settings.published or any(OUT.glob("compare/*/*.png")):
        refuse("the reference holds no traced curve: run `compare` without published first")
    return [rules.review.output.index, *(rules.article.output if ARTICLE.is_dir() else [])]


def label(job, name):
    if job.name == "shard":
        return f"{name}, shard {int(job.wildcards.shard) + 1} of {job.wildcards.shards},"
    if job.name.startswith("varied"):
        return job.output[-1].removesuffix(".json")
    return next((file for file in job.output if file.endswith(".png")), name)


onstart:
    if workflow.dag_settings.forceall and not only_looking():
        plan.discard_points()
    forecast.slots = workflow.cores if workflow.local_exec else workflow.nodes
    for job in workflow.dag.needrun_jobs():
        if order := job.input.get("order"):
            name, number = Order.read(Path(order)).name, workflow.dag.jobid(job)
            share = 1 / settings.shards if job.name in ("shard", "figure") else 1
            forecast.names[number] = label(job, name)
            forecast.seconds[number] = plan.seconds(name) * share
    places = [PLACES[job.name] for job in workflow.dag.targetjobs if job.name in PLACES]
    forecast.last_line = "\n".join(sorted(places)) or forecast.last_line


onsuccess:
    forecast.succeeded = True
    if any(job.name == "recording" for job in workflow.dag.targetjobs) and not only_looking():
        summary = Path(f"{plan.recording_stem()}.summary.txt").read_text("utf-8")
        forecast.last_line += f"\n{summary.rstrip()}"


localrules:
    review,
    robustness,
    judge,
    article,
    compare,
    comparison,
    verify,
    recording,
    reference,
    check_derivations,
    refresh_derivations,
    tour,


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


rule compare:
    """Our curves from the reference, beside any that were traced from the papers."""
    input:
        f"{WORK}/compare/done",


rule comparison:
    input:
        or_refuse(lambda wildcards: plan.comparison_order()),
    output:
        touch(f"{WORK}/compare/done"),
    shell:
        RUN + " compare.run {ROOT:q} {OUT:q}" + (" {settings.published:q}" if settings.published else "")


rule review:
    """The report, with a verdict on every claim."""
    input:
        records([f"{paper}/review" for paper in plan.papers], OUT / "claims"),
        rules.figures.input,
        rules.derivations.input,
        rules.beyond.input,
        traced_curves,
        or_refuse(varied_choices),
        [path for path in (ROOT / "notebooks").glob("*.*") if path.suffix in (".json", ".md")],
        [path for path in Path(report.__file__).parent.rglob("*.*") if path.suffix != ".pyc"],
    output:
        index=f"{OUT}/review/index.html",
        claims=f"{OUT}/review/claims.csv",
        robustness=f"{OUT}/review/robustness.csv",
    shell:
        RUN + " report.site {ROOT:q} {OUT:q}"


rule robustness:
    """The report, after each of our choices has been given its other values."""
    input:
        rules.review.output,


rule judge:
    """Print the verdicts on one paper, or on all, under this run's settings."""
    input:
        expand(f"{OUT}/claims/{{paper}}/review.findings.json", paper=settings.paper or plan.papers),
    shell:
        RUN + " judge {ROOT:q} {input:q}"


rule article:
    """The replication article, as a PDF."""
    input:
        rules.review.output.index,
        list(ARTICLE.glob("*.*")),
    output:
        f"{OUT}/article/article.pdf",
    shell:
        RUN + " report.article {ROOT:q} {OUT:q}"


rule verify:
    """Compare fresh results with figures/reference."""
    input:
        records(PLOTS),
    shell:
        RUN + " verify {OUT:q} {REFERENCE:q} {PLOTS:q}"


rule recording:
    """Estimate the offsets of the packets, or of the carrier, in a file of radio samples."""
    input:
        order=or_refuse(lambda wildcards: plan.recording_order()),
    params:
        log=f"{OUT}/logs/recording.log",
    shell:
        RUN + ".job {input.order:q} {params.log:q}"


rule reference:
    """Refresh figures/reference, and the pages that quote it, from a default run."""
    input:
        default_review,
    shell:
        RUN + " report.snapshot {ROOT:q} {OUT:q}"


rule check_derivations:
    """Fail if the outputs kept in a derivation or a tour are stale."""
    input:
        rules.derivations.input,
        records(TOURS, OUT / "derivations"),
    shell:
        RUN + " report.executed check {ROOT:q} {OUT:q} {DERIVATIONS:q} {TOURS:q}"


rule refresh_derivations:
    """Write fresh outputs into the derivations and the tours."""
    input:
        rules.derivations.input,
        records(TOURS, OUT / "derivations"),
    shell:
        RUN + " report.executed refresh {ROOT:q} {OUT:q} {DERIVATIONS:q} {TOURS:q}"


rule shard:
    input:
        order=or_refuse(lambda wildcards: ancient(plan.figure_order(wildcards.name))),
    output:
        f"{WORK}/{{name}}/{{simulation}}/shard-{{shard}}-of-{{shards}}",
    log:
        f"{OUT}/logs/{{name}}.{{simulation}}.shard-{{shard}}-of-{{shards}}.log",
    wildcard_constraints:
        name=one_of(PLOTS),
    priority: lambda wildcards: plan.priority(wildcards.name)
    resources:
        mem_mb=memory,
        runtime=lambda wildcards, attempt: attempt * plan.minutes(wildcards.name, settings.shards),
    shell:
        JOB + " {wildcards.shard} {wildcards.shards} {output:q}"


rule figure:
    input:
        unpack(or_refuse(lambda wildcards: plan.figure_inputs(wildcards.name))),
    output:
        multiext(f"{OUT}/{{name}}", ".png", ".pdf", ".csv", ".ipynb", ".json"),
    log:
        f"{OUT}/logs/{{name}}.log",
    wildcard_constraints:
        name=one_of(PLOTS),
    priority: lambda wildcards: plan.priority(wildcards.name)
    resources:
        mem_mb=memory,
        runtime=lambda wildcards, attempt: attempt * plan.minutes(wildcards.name, settings.shards),
    shell:
        JOB


rule diagram:
    input:
        order=or_refuse(lambda wildcards: plan.figure_order(wildcards.name)),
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
        order=or_refuse(lambda wildcards: plan.derivation_order(wildcards.name)),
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


rule tour:
    input:
        order=or_refuse(lambda wildcards: plan.derivation_order(wildcards.name)),
    output:
        multiext(f"{OUT}/derivations/{{name}}", ".ipynb", ".json"),
    log:
        f"{OUT}/logs/{{name}}.log",
    wildcard_constraints:
        name=one_of(TOURS),
    shell:
        JOB


rule claims:
    input:
        unpack(or_refuse(lambda wildcards: plan.review_inputs(wildcards.paper))),
    output:
        multiext(f"{OUT}/claims/{{paper}}/review", ".findings.json", ".ipynb", ".json"),
    log:
        f"{OUT}/logs/{{paper}}/review.log",
    wildcard_constraints:
        paper=one_of(plan.papers),
    priority: lambda wildcards: plan.priority(f"{wildcards.paper}/review")
    resources:
        mem_mb=memory,
        runtime=lambda wildcards, attempt: attempt * plan.minutes(f"{wildcards.paper}/review"),
    shell:
        JOB


use rule claims as varied_claims with:
    input:
        unpack(or_refuse(lambda w: plan.varied_inputs(f"robustness/{w.paper}/{w.choice}", "review"))),
    output:
        multiext(f"{OUT}/robustness/{{paper}}/{{choice}}/review", ".findings.json", ".ipynb", ".json"),
    log:
        f"{OUT}/logs/robustness/{{paper}}/{{choice}}/review.log",


rule varied_figure:
    input:
        unpack(or_refuse(lambda w: plan.varied_inputs(f"robustness/{w.paper}/{w.choice}", w.figure))),
    output:
        multiext(f"{OUT}/robustness/{{paper}}/{{choice}}/{{figure}}", ".png", ".csv", ".ipynb", ".json"),
    log:
        f"{OUT}/logs/robustness/{{paper}}/{{choice}}/{{figure}}.log",
    wildcard_constraints:
        figure=r"fig\w+",
    priority: lambda w: plan.priority(f"{w.paper}/{w.figure}")
    resources:
        mem_mb=memory,
        runtime=lambda w, attempt: attempt * plan.minutes(f"{w.paper}/{w.figure}"),
    shell:
        JOB
