#import "results.typ": *

#heading(numbering: none)[Appendix: every claim]

Each claim is put in our words. _Headline_ claims are those of a paper's abstract or conclusion, and the bound that is its main result. The last column names the kinds of variation that change the verdict. A dagger there marks a variation that could not be decided, so only a blank means that the verdict is firm. The criteria, the variations and the measured values are in the report that `snakemake robustness` writes.

#for paper in run.papers.values() {
  heading(level: 2, numbering: none, paper.authors)
  show table: set text(8.5pt)
  table(
    columns: (auto, 1fr, 28mm, 17mm, 17mm),
    table.header[Id][Claim][Where][Verdict][Depends on],
    ..for claim in paper.claims {
      let weight = if claim.weight != "supporting" { emph(capital(claim.weight) + ". ") }
      (claim.id, weight + claim.claim, text(7.5pt, claim.where), capital(claim.verdict), claim.changes.map(one => one.kind).dedup().join(", ") + if claim.undecided > 0 { "†" } else { "" })
    }.map(cell => table.cell(cell, breakable: false)),
  )
}
