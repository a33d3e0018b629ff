#import "layout.typ": accent, layout
#import "results.typ": *

#let title = "Five papers on frequency offset, phase noise and channel estimation, and their Cramér-Rao bounds"
#show: layout.with(title: title)

#text(accent, 10pt, smallcaps[Replication])
#v(-4pt)
#par(justify: false, text(17pt, weight: "bold", title))
#text(11pt)[The carriersync contributors]

#block(inset: (x: 8mm, y: 2mm), text(10pt, include "abstract.typ"))

#include "problems.typ"

= Results

@counts gives the tally, and the appendix lists every claim with its place in the paper. A tally weighs a passing remark like a main result, however, so we tell each paper's story in turn. Numbers in parentheses, such as (14), are that paper's equations. A gap in decibels is a ratio of two MSEs or bounds, unless we call it an SNR.

#let verdicts = ("holds", "holds in part", "does not hold", "not testable", "inconclusive").filter(
  verdict => verdict != "inconclusive" or claims.any(claim => claim.verdict == verdict),
)
#figure(
  table(
    columns: verdicts.len() + 2,
    align: (x, _) => if x == 0 { left } else { right },
    table.header([Paper], ..verdicts.map(capital), [Identities]),
    ..for paper in run.papers.values() {
      (
        paper.authors,
        ..verdicts.map(verdict => str(judged(paper.claims).filter(claim => claim.verdict == verdict).len())),
        str(paper.claims.len() - judged(paper.claims).len()),
      )
    },
  ),
  caption: [The verdicts. Identities, which are true by construction, are counted apart.],
) <counts>

#for key in run.papers.keys() { include key + ".typ" }

#include "errata.typ"
#include "additions.typ"

= Limits

#include "published.typ"

*Machine-read text.* Our text of the papers was extracted by machine, and a sign or an index may have been lost on the way. We therefore call no single symbol an error. The authors were not contacted, and have had no chance to reply.

*Our choices.* The papers leave settings unstated, and take some of their methods from works that we do not have. Simon's tracker and baselines, and Salim's baseline, are our reconstructions. In all we made #errata-count("unstated") such choices. Each is on record, and a verdict that rests on one names it. A different choice could move a verdict that lies near its limit.

*Criteria written with the results known.* The criteria and weights are model-labelled: they are a language model's reading of the papers. They were not registered in advance, and were revised after we had seen the results. One vocabulary for all five papers limits our freedom, and each verdict shows its measured values, so that a reader can apply a standard of their own.

*Simulation.* The verdicts rest on the papers' own models. Timing is known, there is one antenna, and the hardware has no fault but its oscillator. An interval cannot allow for an outlier that was never drawn, which matters most near an estimator's threshold.

= Reproducing this article

In a clone of the carriersync repository, the command `python3 envs/run.py snakemake article` installs the locked packages, runs every simulation and derivation, and typesets these pages. Each measured number is read from that run, which here had the seed #run.seeds.map(str).join(", ", last: " and "). A sentence that depends on a verdict stops the build if the verdict changes. The repository also has the figures that we left out, the evidence for each claim, and the estimators as a Python library.

#set text(9.5pt)
#bibliography("references.bib", title: "References")

#include "appendix.typ"
