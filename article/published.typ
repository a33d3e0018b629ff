#import "results.typ": *

#let compared = run.comparison.rows.filter(row => row.points > 0)
#if compared == () [
  *No published curve.* We have not seen the papers' figures, so none of our curves has been compared with a published one. We compare only with what the text says of them. A reader who has the PDFs can close this gap: `snakemake compare` lists values to check by eye, and measures traced curves against ours.
] else [
  *The published curves.* We did not see the papers' figures. Whoever built this copy supplied #compared.len() curves as traced from them, and @traced gives their distance from our reference run. It includes the error of tracing. No other curve has been compared with a published one.

  #show figure: set block(breakable: true)
  #figure(
    table(
      columns: (auto, auto, auto, auto, auto, auto, 1fr),
      table.header[Figure][Curve][Points][Median][Worst][Unit][Remark],
      ..compared
        .map(row => (row.figure, row.curve, str(row.points), num(row.median), num(row.worst), row.unit, row.remark))
        .flatten(),
    ),
    caption: [Traced curves against ours. A positive deviation lies above our curve.],
  ) <traced>
  #for name in run.comparison.drawn {
    figure(image("compare/" + name + ".png", width: 75%), caption: [The traced points of #name, over our curves.])
  }
]
