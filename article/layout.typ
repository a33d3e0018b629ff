// How the pages look.
#import "results.typ": preview, run

#let accent = rgb("#9c2b1a")

#let layout(title: "", body) = {
  set document(title: title, author: "The carriersync contributors", date: none)
  set page(
    paper: "a4",
    margin: (x: 26mm, y: 24mm),
    numbering: "1",
    header: if preview {
      text(accent, 9pt)[*Preview at effort #run.effort: too few trials to cite, and the prose may not fit the numbers.*]
    },
  )
  set text(font: "Libertinus Serif", size: 10.5pt, lang: "en", region: "gb")
  set par(justify: true)
  set heading(numbering: "1.1")
  show heading: set block(above: 1.4em, below: 0.8em)
  show heading.where(level: 1): set text(accent, 13pt)
  show heading.where(level: 2): set text(11.5pt)
  show figure.caption: set text(9pt)
  show figure.caption: set align(left)
  show figure.where(kind: table): set figure.caption(position: top)
  set table(stroke: (_, y) => (bottom: if y == 0 { 0.7pt } else { 0.25pt + gray }), inset: (x: 4pt, y: 3.5pt), align: left)
  show table: set text(9pt)
  show table: set par(justify: false)
  show table.cell.where(y: 0): strong
  body
}
