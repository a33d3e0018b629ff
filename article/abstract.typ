#import "results.typ": *

#let count(verdict) = judged(claims).filter(claim => claim.verdict == verdict).len()
*Abstract.* A radio receiver must estimate its frequency offset, its phase noise and its channel before it can read a message. We rebuilt five papers on that problem from their text, derived their bounds again by computer algebra, regenerated their #run.papers.keys().map(key => run.figures.at(key)).sum() figures, and judged #judged(claims).len() claims by one standard. Of these, #count("holds") hold, #count("holds in part") hold in part, #count("does not hold") do not, and #count("not testable") are not testable. FINDINGS We had no figure images, so we compare with what the papers say of their curves.

_A language model wrote this article and its code. The papers' authors were not contacted._
