#import "results.typ": *

= What we add

Once the five problems share one code base, a question that one paper leaves open can often be answered with another's tools. The methods in this section are standard ones. We claim only to have worked them out for these models, and measured them.

== Is it the bound, or the estimator?

In three of our reproductions, an estimator stays above its paper's bound. Either the estimator wastes information, or the bound promises what cannot be had. The answer differs from paper to paper.

#let salim(series) = db(row("beyond/fig02", quantity: "offset MSE over bound", series: series, start: "zero", step_var_rad2: 1e-4, snr_db: 40))
#provided(calc.abs(salim("joint MAP")) < 0.2 and salim("ECM") > 0.5, "only the joint estimate attains Salim's bound")[
  *For Salim et al., it is the estimator.* At 40~dB, a higher SNR than the paper names, ECM's offset is #num(salim("ECM"), digits: 1)~dB above the hybrid bound for $q = 10^(-4)$. The exact maximum of the joint posterior can be found by Gauss-Newton steps, each of which is one pass of a Kalman smoother. That estimate is within 0.2~dB of the bound, at about ECM's cost, and it does not need to know the first phase.
]

#let lin(series) = db(row("beyond/fig03", quantity: "MSE over CRLB", series: series, phase_noise: "Wiener", snr_db: 40))
#provided(calc.abs(lin("modified JCPCE") - lin("hybrid bound")) < run.standard.NEGLIGIBLE_DB, "Lin's estimator attains the hybrid bound")[
  *For Lin et al., it is the bound.* Their bound is that of a link with neither offset nor phase noise. At 40~dB the channel's estimate lies #num(lin("modified JCPCE"))~dB above it. A hybrid bound that counts both as unknown lies #num(lin("hybrid bound"))~dB above it. So the gap is the price of not knowing the phase, and the estimator is better than the paper could show.
]

#let simon(series) = row("beyond/fig04", quantity: "offset MSE", series: series, blocks: 2, ebn0_db: 20)
#let steps(series) = row("beyond/fig04", quantity: "iterations", series: series, true_cfo: 0.4)
#provided(simon("CRB") / simon("HCRB") > simon("Newton") / simon("CRB"), "the true bound closes most of Simon's gap")[
  *For Simon et al., it is mostly the bound.* With two training symbols at 20~dB, the offset's MSE is #num(db(simon("Newton") / simon("HCRB")))~dB above the hybrid bound. That bound is the one for a receiver that knows the channel. But a fading channel turns the signal too, and can pass for part of an offset. Because the channel is Gaussian it can be averaged out exactly, and the true bound that results is #num(db(simon("CRB") / simon("HCRB")))~dB higher (@fig-newton).
] The same confusion makes EM slow, since each iteration's channel absorbs most of what is left of the offset. Newton's method climbs the averaged likelihood directly. For an offset of 0.4 it reaches six decimal places in #num(steps("Newton"), digits: 1) iterations on average, where EM takes #num(steps("EM")).

#fig("beyond/fig04", width: 80%)[Simon's link, with the channel averaged out. (a) The true bound (CRB) closes most of the gap between the estimator and the hybrid bound (HCRB), for $K$ training symbols. (b, d) Newton's method reaches EM's answer in a few iterations. (c) Both have the same range, and a coarse grid removes that limit.] <fig-newton>

== When a closed form is enough

#let tone(snr, spacing, deviation) = -db(row("beyond/fig01", quantity: "ratio", series: "hybrid", snr_db: snr, spacing: spacing, deviation_deg: deviation))
#let worst(snr) = calc.max(..for spacing in (1, 5, 20) { (0.5, 1, 2, 4, 6).map(deviation => tone(snr, spacing, deviation)) })
Barbieri and Colavolpe's true bound needs a simulation. The hybrid bound for the same problem, in the manner of Salim et al., is a formula. We mapped the gap between them for pilots 1 to 20 symbols apart, and phase steps of up to 6°. #provided(worst(0) < run.standard.NEGLIGIBLE_DB and worst(-20) > run.standard.LARGE_DB, "the hybrid bound is tight at 0 dB, and not at -20 dB")[At an SNR of 0~dB it is at most #num(worst(0), digits: 1)~dB, so that most designers can use the formula. At −20~dB the formula is too hopeful by up to #num(worst(-20))~dB, because it assumes that the phase can always be followed. That is where the paper's method earns its cost.] The two papers also meet at the other end: Salim's floor at high SNR is Barbieri's, in other units.
