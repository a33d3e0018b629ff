#import "results.typ": *

== Lin et al.: a channel estimate that survives phase noise <sec-lin>

A receiver that learns its channel from a training symbol must first undo the offset and the phase
noise, yet it needs the channel to measure either. Lin et al. @lin break this circle with Moose's
symbol @moose, whose two halves are identical. The halves arrive alike whatever the channel, so the
angle between them gives $epsilon$. Their estimator weights this comparison by the statistics of the
phase noise. It then finds the track $theta_n$ from one linear system, and the channel $h$ by least
squares. Unlike the authors' earlier estimator @lin-wcnc, which we rebuilt from this paper's summary
of it, it needs no search. A few conjugate gradient steps, with Chan's circulant approximation @chan,
can replace its matrix inversions. We regenerate all three figures, for a free-running oscillator
(Wiener phase noise) and a phase-locked one (Gaussian phase noise).

#fig("lin/fig02")[
  Our version of Figure 2 of Lin et al.: the channel's MSE with Wiener phase noise. JCPCE is the authors' name for
  their joint estimator, CG its conjugate gradient form, and CRLB the bound for a perfect
  oscillator. The paper's $g$ is $sqrt(N) h$. Panel (b) and the curve of the original JCPCE are ours.
] <fig-lin>

At 30~dB, the only SNR that the text names, the channel's MSE lies #n("lin", "wiener_gap")~dB above
the bound for a perfect oscillator with Wiener noise (@fig-lin), and #n("lin", "gaussian_gap")~dB
above it with Gaussian noise. An estimator that ignores the Wiener noise is
#n("lin", "conventional_gap")~dB above it.
#given(L1: "holds in part", L2: "holds")[By our limits the proposed one is "close", as the paper says of Gaussian
  noise, but short of the almost complete cancellation that it claims for Wiener noise.]
#depends-on("L1", "reading")[The latter verdict turns on how those words are read.]
#depends-on("L1", "range", depends-on("L2", "range")[Both turn on the range of SNR, which our text
  of the paper does not give: with Wiener noise the gap is #n("lin", "gap_20")~dB at 20~dB, and
  #n("lin", "gap_40")~dB at 40~dB.])
#provided(value("lin", "hybrid_gap") < 0.5, "Lin's estimator reaches the hybrid bound")[This is the
  price of not knowing the phase: at 40~dB the estimator still reaches the hybrid bound, which counts
  the offset and the phase noise as unknown.]
Both bounds are for unbiased estimates of a fixed channel.

#given(L3: "holds", L5: "holds", L13: "holds")[The short cuts cost the channel estimate little. At
  30~dB five conjugate gradient steps lose #n("lin", "cg_loss")~dB, and giving up the search, which
  saves most of the time, loses #n("lin", "original_loss", digits: 1)~dB.]
#given(L12: "holds in part")[The offset estimate, whose error the paper does not report, pays more. With
  Gaussian noise at 30~dB the weighting gains #n("lin", "moose_loss")~dB over Moose's estimator, and
  the circulant gives #n("lin", "circulant_loss")~dB of that back.]

The paper shows two estimated tracks, one accurate and one accurate up to a constant.
#given(L7: "holds")[Such draws are not rare], #depends-on("L7", "reading")[but the typical Wiener track
  also misses by a ramp.] The samples show only the total phase $theta_n + 2 pi epsilon n \/ N$, so a
walk that happens to drift looks like an offset. At 30~dB the ramp's root mean square is
#n("lin", "ramp")°, and under that noise the hybrid bound puts the least for an unbiased estimator at
#n("lin", "least_ramp")°. The ramp cancels when the offset and the track are used together. The
constant does not, but turns the channel estimate. The authors say so, and assume that it is
corrected later; left in place, it would add #n("lin", "unturned")~dB to the channel's MSE at 30~dB.

The paper leaves the channel's power open, and we take the SNR to be that of a received sample.
We depart from it in one setting. Its bound for $L$ taps, $L\/"SNR"$, needs the repeated
symbol to have the energy of a full one, which is what we give it. Its (20) has twice that energy,
and a bound #n("lin", "literal")~dB lower. #depends-on("L2", "choice")[With that energy, the estimate for
  Gaussian noise is no longer close to the bound at 30~dB.]
