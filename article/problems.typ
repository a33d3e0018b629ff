#import "results.typ": *

= Five problems, one model

A radio receiver has to undo three things before it can read a message. Its oscillator runs at a slightly different frequency from the transmitter's, so the signal turns steadily in the complex plane: this is the _carrier frequency offset_. Both oscillators also drift at random, which is _phase noise_. And the signal arrives by several paths, each with its own delay and gain, which together are the _channel_. All five papers study special cases of one model for the received samples,

$ r_n = e^(j (2 pi epsilon n slash N + theta_n)) sum_l h_(l,n) thin x_(n - tau_l) + w_n, quad n = 0, ..., N - 1. $

Here $x_n$ is what was sent, $epsilon$ is the offset in cycles per $N$ samples, and $theta_n$ is the phase. Path $l$ has the delay $tau_l$ and the gain $h_(l,n)$, and $w_n$ is white Gaussian noise of power $sigma^2$. The signal has power 1, so the signal-to-noise ratio (SNR) is $1 slash sigma^2$. Phase noise is usually a random walk, $theta_n = theta_(n-1) + delta_n$, whose steps have the variance $q$. Four of the papers concern orthogonal frequency-division multiplexing (OFDM). There, $N$ symbols are sent side by side on $N$ _subcarriers_, $epsilon$ counts subcarrier spacings, and each block of samples is preceded by a copy of its own end, the _cyclic prefix_. @problems shows what each paper takes as known.

#figure(
  table(
    columns: (auto, 1fr, 1fr, 1fr, 0.8fr),
    table.header[Paper][What was sent, $x$][Phase, $theta$][Channel, $h$][Its bound],
    [Barbieri and Colavolpe @barbieri], [Known pilots on one carrier], [A random walk], [None], [True],
    [Fusco and Tanda @fusco], [Unknown OFDM data], [An unknown constant], [None], [True, for Gaussian data],
    [Lin et al. @lin], [A known symbol with two equal halves], [A random walk, or stationary], [Unknown, constant], [For $h$ alone],
    [Salim et al. @salim], [A known symbol], [A random walk], [Known, constant], [Hybrid],
    [Simon et al. @simon], [Known symbols, then data with pilots], [Part of the channel], [Random, changing within a symbol], [Hybrid],
  ),
  caption: [The five problems. The offset is unknown in all of them.],
) <problems>

Each paper proposes an estimator, and measures its mean squared error (MSE) against a _Cramér-Rao bound_ @vantrees @kay-book: a floor under the MSE of any unbiased estimator, provided that the samples follow the bound's model. The bound is the inverse of the log-likelihood's average curvature, so a sharp peak promises a good estimate. When some unknowns are random, there is a choice. The _true_ bound averages them out of the likelihood, which is seldom possible in closed form. The _hybrid_ bound @rockah estimates them alongside the rest, with the help of their prior. It needs only a matrix inverse, and is never above the true one. The _modified_ bound @dandrea treats them as known, and is never above the hybrid one.

= Method

*Rebuilding.* We had machine-read text of the papers, but neither their figure images nor their code. From that text we implemented each estimator and bound twice: as a slow, literal transcription, and in a fast form that is tested against it. We then made all #run.papers.keys().map(key => run.figures.at(key)).sum() figures again; one is a block diagram, which we redrew from the text. Where a paper leaves a setting unstated, we chose one and recorded the choice. An estimator sees only what a receiver would, estimators that are compared see the same random draws, and every simulated value has a 95% interval.

*Deriving.* In #run.derivations notebooks, a computer algebra system starts from each signal model and differentiates, averages and inverts its way to the result. Only then is the printed equation typed in and compared. The notebooks make #run.checks such checks, and each says whether it is a proof for every size or an exact calculation at stated sizes.

#let standard = run.standard
*Judging.* We put each claim of the papers in our own words, and gave it a numerical criterion. A claim is judged under the conditions that its paper states, on its most natural reading, and against the baseline that the paper used. What we find outside those conditions is reported beside the verdict, and does not change it. Vague words mean the same throughout. A gap is "negligible" within #standard.NEGLIGIBLE_DB~dB, "close" within #standard.CLOSE_DB~dB, and "large" from #standard.LARGE_DB~dB. A round figure may be off by a factor of #standard.ABOUT_FACTOR, and a "high" SNR is #standard.HIGH_SNRS_DB.first() to #standard.HIGH_SNRS_DB.last()~dB. Each condition of a criterion is decided on a 99.9% interval. A claim _holds_ if all are met, _holds in part_ if some are, and _does not hold_ if none is. It is _not testable_ if the text does not pin it down. Statements that are true by construction are counted apart, as identities.

*Varying.* A verdict can depend on us. So we judge each claim again, with one thing changed at a time: under each other reading that the text allows; with our limits for vague words divided, and multiplied, by #standard.LIMIT_FACTOR\; with the range of SNR #standard.RANGE_STEP_DB~dB shorter and longer, where the paper states none; and with each unstated setting or rebuilt method at other values that an author might have used.
