#import "results.typ": *

== Lin et al.: a channel estimate that survives phase noise <sec-lin>

A receiver that learns its channel from a training symbol must first undo the offset and the phase
noise, yet it needs the channel to measure either. Lin et al. @lin break this circle with a symbol
whose two halves are identical. The halves arrive alike whatever the channel, so the angle between
them gives $epsilon$. Their estimator weights this comparison by the statistics of the phase noise.
It then finds the track $theta_n$ from one linear system, and the channel $h$ by least squares.
Unlike the authors' earlier estimator it needs no search, and a few conjugate gradient steps can
replace its matrix inversions. We regenerate all three figures, for a free-running oscillator
(Wiener phase noise) and a phase-locked one (Gaussian phase noise).

#fig("lin/fig02")[
  Our version of Figure 2 of Lin et al.: the channel's MSE with Wiener phase noise. JCPCE is the authors' name for
  their joint estimator, CG its conjugate gradient form, and CRLB the bound for a perfect
  oscillator. The paper's $g$ is $sqrt(N) h$. Panel (b) and the curve of the original JCPCE are ours.
] <fig-lin>

#given(L1: "holds", L2: "holds")[The main result holds (@fig-lin).] At 30~dB, the only SNR that the
text names, the channel's MSE lies #n("lin", "wiener_gap")~dB above the bound for a perfect
oscillator with Wiener noise, and #n("lin", "gaussian_gap")~dB above it with Gaussian noise.
#given(L4: "holds")[An estimator that ignores the Wiener noise is #n("lin", "conventional_gap")~dB
  above it, and heading for a floor.]
#given(L3: "holds", L5: "holds")[The short cuts cost little: five conjugate gradient steps lose
  #n("lin", "cg_loss")~dB, and giving up the search loses #n("lin", "original_loss", digits: 1)~dB.]
At 40~dB, the end of our axis, the gap widens to #n("lin", "gap_40")~dB.
#provided(value("lin", "hybrid_gap") < 0.5, "Lin's estimator reaches the hybrid bound")[That is the
  price of not knowing the phase: the estimator still reaches the hybrid bound, which counts the
  offset and the phase noise as unknown.]
Both bounds are for unbiased estimates of a fixed channel. An estimate that shrinks the taps towards
zero is biased, and lies below them at low SNR.

The estimated track needs more care. The paper shows two draws, one followed accurately and one up
to a constant. #given(L7: "not testable")[Single draws cannot be tested], and many of ours also
miss by a ramp. This is a limit of identifiability, not a fault of the estimator. The samples show
only the total phase $theta_n + 2 pi epsilon n \/ N$, so a walk that happens to drift looks like an
offset. With Wiener noise at 30~dB the ramp's root mean square is #n("lin", "ramp")°, and the hybrid
bound puts the least for an unbiased estimator, under that noise, at #n("lin", "least_ramp")°. The ramp cancels when
the estimates of the offset and the track are used together.

The constant does not cancel, but turns the channel estimate. The authors say so, and assume that
it is corrected later. #given(L8: "holds")[With Wiener noise it is minor beside the phase noise
  itself, as they claim], but left in place it would add #n("lin", "unturned")~dB to the channel's
MSE at 30~dB.

Two details matter to anyone who repeats the work. The bound for $L$ taps, $L\/"SNR"$, assumes
that the repeated symbol has the energy of a full one; the paper's (20), taken literally, gives
$L \/ (2 "SNR")$, which is #n("lin", "literal")~dB lower. And in our text of the paper the sentence
after (15) has $e^(j 2 pi epsilon)$ for $e^(j pi epsilon)$, though the estimator itself has the right
form.
