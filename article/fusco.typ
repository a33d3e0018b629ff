#import "results.typ": *

== Fusco and Tanda: offset and phase from unknown data <sec-fusco>

A receiver can measure $epsilon$ without knowing the data, from the angle between the cyclic prefix
and its copy. The phase $theta$ does not show in the signal's correlations, which are normally the
same however far it is turned. Fusco and Tanda @fusco observe that this changes when the symbols are
_noncircular_: when they favour one direction in the complex plane, so that their mean square $b$ is
not zero. Real-valued symbols, such as $plus.minus 1$, are the extreme case, $b = 1$. Every sample
then has a mirror image, its conjugate, and the product of the two turns with twice the phase.
Taking the signal to be Gaussian, the authors derive a joint maximum-likelihood estimator and
closed-form bounds on both unknowns.

#fig("fusco/fig01")[
  Our version of Figure 1 of Fusco and Tanda: bias and variance with $N = 256$ real-valued symbols and a prefix of
  $L$ samples. MLNC is their estimator, and MLC uses the prefix alone. The true offset and phase are
  our choice.
] <fig-fusco>

#given(F10: "holds", F11: "holds")[The bounds, their (20) and (21), are right for Gaussian data.] We recomputed them
without the paper's algebra, by applying the Slepian-Bangs formula for Gaussian signals to the
covariance of all the samples and their conjugates. Over #n("fusco", "settings") settings, the
largest relative difference is #n("fusco", "bound_difference", digits: 1).
#given(F2: "holds")[With a prefix of $L = 12$ samples the estimator reaches both bounds
  (@fig-fusco): at 30~dB it lies #n("fusco", "offset_gap")~dB above the offset's and
  #n("fusco", "phase_gap")~dB above the phase's.]

#given(F14: "does not hold")[But the bounds are not limits for the link that the paper simulates.] The authors
state their assumption, and justify it by the number of subcarriers. That makes each sample nearly
Gaussian, but not the symbol: its Fourier transform returns the data, $plus.minus 1$, at any $N$. A
small offset mostly rotates the vector of real data, which leaves Gaussian data as they were, but
blurs a constellation. Our blind estimator searches for the offset at which the constellation is
sharpest, decides the data, and refines offset and phase as if they were known (@fig-decisions). At
20~dB it lies #n("fusco", "below_long")~dB below (20) for $L = 12$, and
#n("fusco", "below_short", digits: 3)~dB for $L = 1$. With four times the subcarriers, the first of those
grows to #n("fusco", "below_wide")~dB. What does limit an unbiased estimator on this link is the
modified bound, for known data: $3 N^2 \/ (2 pi^2 T (T^2 - 1) "SNR")$ for $T = N + L$ samples. Ours
is within #n("fusco", "from_known", digits: 1)~dB of it there. Like the paper's estimator, it needs a
channel without echoes, and it loses its lead in strong noise.

#fig("beyond/fig07", width: 80%)[
  Our addition to Fusco and Tanda: an estimator that decides the data falls below their bound for
  Gaussian data, and meets the bound for known data. (b) More subcarriers widen the gap. BPSK and
  QPSK are binary and quadrature phase-shift keying.
] <fig-decisions>

#given(F9: "holds")[In the paper's own estimator, the mirror images also improve the offset.] At 20~dB they gain
#n("fusco", "gain_long")~dB over the prefix alone for $L = 12$, and #n("fusco", "gain_short")~dB
for $L = 1$. #given(F1: "holds in part")[The gain grows as the prefix shrinks, as the paper says,
  except at low SNR], where a short prefix leaves both estimates spread over their whole range.
#given(F7: "holds in part")[The variance quoted for the prefix alone needs a long prefix]: it is
#n("fusco", "mlc_long")~dB too low for $L = 12$, but #n("fusco", "mlc_two")~dB for $L = 2$.
#given(F4: "holds in part")[The high-SNR approximations are the right limits, though the phase's
  floor for $abs(b) < 1$ sets in late.]

Two details matter in practice. In our text of the paper, the offset maximises
$Re(A z) + abs(C + D z)$, where $z = e^(-j 2 pi epsilon)$ and $A$, $C$ and $D$ are sums of products
of samples. The likelihood gives $Re(A z) + abs(b) thin abs(C + D z)$. The two agree for the
real-valued symbols that the authors simulate; at $b = 0.6$ and 0~dB the missing factor costs
#n("fusco", "factor_cost", digits: 1)~dB. #given(F6: "holds in part")[And the phase estimate is
  unambiguous for $abs(theta + 2 pi epsilon L \/ N) <= pi \/ 2$, not $abs(theta) <= pi \/ 2$.] That
shift is at most #n("fusco", "range_shift") rad here, and wrapping the estimate removes it.
