#import "results.typ": *

== Fusco and Tanda: offset and phase from unknown data <sec-fusco>

A receiver can measure $epsilon$ without knowing the data, from the angle between the cyclic prefix
and its copy @vandebeek. The phase $theta$ normally does not show in the signal's correlations.
Fusco and Tanda @fusco observe that it does when the symbols are _noncircular_: when they favour one
direction in the complex plane, so that their mean square $b$ is not zero. For real-valued symbols,
$b = 1$. Every sample then has a mirror image, its conjugate, and the product of the two turns with
twice the phase. Taking the signal to be Gaussian, the authors derive a joint maximum-likelihood
estimator and closed-form bounds on both unknowns.

#fig("fusco/fig01")[
  Our version of Figure 1 of Fusco and Tanda: bias and variance with $N = 256$ real-valued symbols
  and a prefix of $L$ samples. MLNC is their estimator, and MLC uses the prefix alone. The true
  offset and phase are our choice.
] <fig-fusco>

#firm("F10", "F11", given(F10: "holds", F11: "holds")[The bounds, their (20) and (21), are right for
  Gaussian data, under every variation.]) We recomputed them by applying the Slepian-Bangs formula
@kay-book to the covariance of all the samples and their conjugates. Over #n("fusco", "settings")
settings, the largest relative difference is #n("fusco", "bound_difference", digits: 1).
#given(F12: "holds")[For real-valued symbols, the estimator maximises the Gaussian likelihood.]
#depends-on("F12", "reading")[Read as covering any $b$, it does not]: in our text, one term of (17)
lacks a factor $abs(b)$, which costs #n("fusco", "factor_cost", digits: 1)~dB at $b = 0.6$ and 0~dB.

#given(F14: "does not hold")[But the bounds are not limits for the link that the paper simulates.]
The authors justify their assumption by the number of subcarriers. That makes each sample nearly
Gaussian, but not the symbol: its Fourier transform returns the data, $plus.minus 1$, at any $N$. Our
blind estimator knows that the data are binary, which theirs does not use. It searches for the offset
at which the constellation is sharpest, decides the data,
and refines offset and phase as if they were known (@fig-decisions). At 20~dB it lies
#n("fusco", "below_long")~dB below (20) for $L = 12$, and #n("fusco", "below_short", digits: 3)~dB for
$L = 1$. With four times the subcarriers, the first of those grows to #n("fusco", "below_wide")~dB.
What does limit an unbiased estimator here is the modified bound @dandrea, for known data, and our
offset is within #n("fusco", "from_known", digits: 1)~dB of it at 20~dB. Like the paper's estimator, it needs
a channel without echoes. #depends-on("F14", "reading")[If the Gaussian signal is read as a mere
  assumption, the paper is not at fault], but the gap remains.

#fig("beyond/fig07", width: 80%)[
  Our addition to Fusco and Tanda: an estimator that decides the data falls below their bound for
  Gaussian data, and meets the bound for known data. (b) More subcarriers widen the gap. BPSK and
  QPSK are binary and quadrature phase-shift keying.
] <fig-decisions>

#given(F9: "holds")[In the paper's own estimator, the mirror images also improve the offset.] At 20~dB
they gain #n("fusco", "gain_long")~dB over the prefix alone for $L = 12$, and
#n("fusco", "gain_short")~dB for $L = 1$ (@fig-fusco). #given(F1: "holds in part")[As a ratio of
  variances, the gain grows as the prefix shrinks, except at low SNR], where a short prefix leaves both estimates spread over
their whole range. #given(F2: "holds")[With $L = 12$ at 30~dB, the estimator is only
  #n("fusco", "offset_gap")~dB above the offset's bound and #n("fusco", "phase_gap")~dB above the
  phase's.] #given(F4: "holds")[The high-SNR approximations are the right limits],
#depends-on("F4", "reading")[though the phase's floor for $abs(b) < 1$ sets in late].
#given(F7: "holds in part")[The variance quoted for the prefix alone needs a long prefix]: at 20~dB it
is #n("fusco", "mlc_long")~dB too low for $L = 12$, but #n("fusco", "mlc_short", digits: 1)~dB for
$L = 1$. #given(F6: "holds in part")[The phase estimate, as printed, is off by $pi$ in
  #n("fusco", "lost_percent")% of the stated range for $L = 12$], which wrapping it mends.
