#import "results.typ": *

= Errata

Wherever our derivation parted from our text of a paper, we recorded both forms and measured the difference. Not every such place is a mistake, so @kinds sorts them into four kinds. An _error_ is wrong however the text is read. Any single sign, index or symbol is only a _possible fault of our text_, until someone checks the PDF. A _convention_ is right under another definition, or drops a small term. An _unstated_ setting is one that we had to choose.

#let kinds = (mathematical: [Errors], reading: [Possible faults of our text], convention: [Conventions], unstated: [Unstated])
#figure(
  table(
    columns: 5,
    align: (x, _) => if x == 0 { left } else { right },
    table.header([Paper], ..kinds.values()),
    ..for paper in run.papers.values() {
      (paper.authors, ..kinds.keys().map(kind => str(paper.errata_counts.at(kind))))
    },
  ),
  caption: [The errata by kind. One that a claim also judges is counted as the claim, and not here.],
) <kinds>

#let ranked(kind) = {
  let entries = for (key, paper) in run.papers { paper.errata.at(kind).map(entry => (..entry, paper: capital(key))) }
  entries.sorted(key: entry => if entry.effect_db == none { 0 } else { -entry.effect_db })
}
#let listing(entries, caption) = figure(
  table(
    columns: (auto, 1fr, 2fr, auto),
    align: (x, _) => if x == 3 { right } else { left },
    table.header[Paper][Where][What][Effect (dB)],
    ..for entry in entries {
      let effect = if entry.effect_db == 0 [none] else if entry.effect_db < 0.05 [under 0.05] else { num(entry.effect_db) }
      (entry.paper, entry.where, entry.title + if entry.claim != "" [ (claim #entry.claim)], effect)
    },
  ),
  caption: caption,
)

@errors ranks the errors by the largest change that the printed form made to a bound or an MSE in our measurements. That is a worst case, and may be far from typical: Fusco and Tanda's arises only for a phase within #n("fusco", "range_shift")~rad of one end of its range. It says how much the passage can matter to someone who implements it as it stands. @misread does the same for the symbols that are most worth checking against the PDFs. The report gives each entry's printed and corrected forms.

#listing(ranked("mathematical"))[The errors, by measured effect.] <errors>
#listing(
  ranked("reading").filter(entry => entry.effect_db != none and entry.effect_db >= run.standard.NEGLIGIBLE_DB),
)[The possible faults of our machine-read text whose measured effect is not negligible.] <misread>
