#import "results.typ": *

#pagebreak()
#heading(numbering: none)[Appendix: every claim]

Each claim is put in our words. _Headline_ claims are those of a paper's abstract or conclusion, and the bound that is its main result. The criteria and the measured values are in the report that `snakemake review` writes.

#for paper in run.papers.values() {
  heading(level: 2, numbering: none, paper.authors)
  show table: set text(8pt)
  table(
    columns: (auto, 3fr, 1.3fr, 2fr),
    table.header[Id][Claim][Where][Verdict],
    ..for claim in paper.claims {
      let weight = if claim.weight != "supporting" { emph(capital(claim.weight) + ". ") }
      let rest = claim.in_words.trim(claim.verdict, at: start)
      let readings = claim.readings.map(other => [ On another reading (#other.reading): #other.verdict.])
      (claim.id, weight + claim.claim, claim.where, strong(capital(claim.verdict)) + rest + "." + readings.join())
    }.map(cell => table.cell(cell, breakable: false)),
  )
}
