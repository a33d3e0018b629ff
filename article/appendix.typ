#import "results.typ": *

#heading(numbering: none)[Appendix: every claim]

Each claim is put in our words. _Headline_ claims are those of a paper's abstract or conclusion, and the bound that is its main result. The criteria and the measured values are in the report that `snakemake review` writes.

#let details(claim) = {
  let failures = claim.in_words.trim(claim.verdict, at: start).trim(": ", at: start)
  let lines = if failures != "" { (capital(failures) + ".",) } else { () }
  lines += claim.readings.map(other => [_Another reading:_ #capital(other.reading) (#other.verdict).])
  for line in lines { linebreak() + text(luma(80), 7.5pt, line) }
}

#for paper in run.papers.values() {
  heading(level: 2, numbering: none, paper.authors)
  show table: set text(8.5pt)
  table(
    columns: (auto, 1fr, 30mm, 20mm),
    table.header[Id][Claim][Where][Verdict],
    ..for claim in paper.claims {
      let weight = if claim.weight != "supporting" { emph(capital(claim.weight) + ". ") }
      (claim.id, weight + claim.claim + details(claim), text(7.5pt, claim.where), capital(claim.verdict))
    }.map(cell => table.cell(cell, breakable: false)),
  )
}
