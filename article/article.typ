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

Numbers in parentheses, such as (14), are the equations of the paper concerned. A gap in decibels is a ratio of two MSEs or bounds, unless we call it an SNR. Labels such as S1 name claims, which the appendix lists.

== What is firm

#let overview = run.overview
#let ids(claims) = if claims == () [none] else { claims.map(claim => claim.id + if claim.undecided > 0 [†]).join(", ", last: " and ") }
#let under(kind) = overview.dependent.filter(claim => claim.changes.any(one => one.kind == kind))
@firm shows the #overview.headline _headline_ claims: those of the papers' abstracts and conclusions, and the bounds that are their main results.

- *Stand under every variation:* #ids(overview.firm.at("holds")).
- *Fail under every one:* #ids(overview.firm.at("does not hold")).
#for (verdict, words) in ("holds in part": [Hold in part under every one], "not testable": [Cannot be tested], "inconclusive": [Undecided in this run]) {
  if overview.firm.at(verdict) != () [- *#words:* #ids(overview.firm.at(verdict)).]
}
#for (kind, words) in (reading: [how the text is read], limit: [our limit for a vague word], range: [our range of SNR], choice: [a choice of ours]) {
  if under(kind) != () [- *Depend on #words:* #ids(under(kind)).]
}

#if claims.any(claim => claim.weight == "headline" and claim.undecided > 0) [A dagger marks a claim with a variation that could not be decided, and that counts neither way.]
#if overview.not_varied != () [*This run has not varied our choices* for #overview.not_varied.join("; ").]
#for paper in run.papers.values().filter(paper => paper.changed != (:)) [*For #paper.authors, this run has other settings than the text describes:* #paper.changed.pairs().map(((key, value)) => key + " = " + repr(value)).join(", ").]

#figure(
  image("robustness.png", width: 100%),
  caption: [Each headline claim's verdict, and its verdict with one thing varied: the reading, our limits (divided and multiplied by #run.standard.LIMIT_FACTOR), the range of SNR (#run.standard.RANGE_STEP_DB~dB shorter and longer), or one of our choices. A blank means that nothing of that kind touches the claim.],
) <firm>

@counts tallies all #overview.judged claims. As we judge them, #overview.hold.ours hold. But #overview.changed verdicts change under some variation: #overview.hold.fewest claims hold under every variation that could be decided, and #overview.hold.most under at least one. A tally also weighs a passing remark like a main result, so we tell each paper's story in turn.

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
  caption: [The verdicts as we judge them. Identities, which are true by construction, are counted apart.],
) <counts>

#for key in run.papers.keys() { include key + ".typ" }

#include "errata.typ"
#include "additions.typ"

= Limits

#include "published.typ"

*Machine-read text.* Our text of the papers was extracted by machine, and a sign or an index may have been lost on the way. We therefore call no single symbol an error. The authors were not contacted, and have had no chance to reply.

*Our choices.* The papers leave settings unstated, and take some of their methods from works that we do not have. Simon's tracker and baselines, and Salim's baseline, are our reconstructions. In all we made #errata-count("unstated") such choices, and #errata-count("departure") departures from what a paper states. Each is on record, with its alternatives or the reason why it has none. We vary one thing at a time, to values that we picked, so a verdict that is firm here could still move under two changes together, or under one that we did not think of.

*Works that we have not read.* We read the five papers @barbieri @fusco @lin @salim @simon, and no other work in the list of references. The details of the others come from those papers' own lists. We know their methods from the papers' descriptions, or in their textbook forms.

*Criteria written with the results known.* The criteria and weights are model-labelled: they are a language model's reading of the papers. They were not registered in advance, and were revised after we had seen the results. The alternatives to our choices were written down before they were run, though some had been tried in passing. One vocabulary for all five papers limits our freedom, and each verdict shows its measured values, so that a reader can apply a standard of their own.

*Simulation.* The verdicts rest on the papers' own models. Timing is known, there is one antenna, and the hardware has no fault but its oscillator. An interval cannot allow for an outlier that was never drawn, which matters most near an estimator's threshold.

= Reproducing this article

In a clone of the carriersync repository, the command `python3 envs/run.py snakemake robustness article` installs the locked packages, runs every simulation and derivation, and typesets these pages. Each measured number is read from that run, which here had the seed #run.seeds.map(str).join(", ", last: " and "). A sentence that depends on a verdict stops the build if the verdict changes. The repository also has the figures that we left out, the evidence for each claim, and the estimators as a Python library.

#set text(9.5pt)
#bibliography("references.bib", title: "References")

#include "appendix.typ"
