#import "results.typ": *

= Errata

Wherever our derivation parted from our text of a paper, we recorded both forms and measured the difference. The sections above tell of those that are wrong however the text is read. Any single sign, index or symbol is only a _possible fault of our text_, until someone checks the PDF. @misread lists those that are most worth checking. The effect is the one that the form typically has under the paper's own conditions; the report also gives the worst cases, and each entry's printed and corrected forms.

#let entries = for (key, paper) in run.papers { paper.errata.reading.map(entry => (..entry, paper: capital(key))) }
#let effect(entry) = if entry.effect_db < 0.05 [under 0.05] else { num(entry.effect_db) }
#figure(
  table(
    columns: (auto, 1fr, 2fr, auto),
    align: (x, _) => if x == 3 { right } else { left },
    table.header[Paper][Where][What][Effect (dB)],
    ..for entry in entries.filter(entry => entry.effect_db not in (0, none)).sorted(key: entry => -entry.effect_db) {
      (entry.paper, entry.where, entry.title, effect(entry))
    },
  ),
  caption: [The possible faults of our machine-read text that change a result.],
) <misread>
