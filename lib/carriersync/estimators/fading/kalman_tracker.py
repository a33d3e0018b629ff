"""Following a fading channel through a frame while detecting its data. Simon et al., V-B to V-D.

Both receivers are reconstructions, from what that paper says of its references [15] and [9].
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from carriersync import _checks
from carriersync._types import ComplexArray, FloatArray
from carriersync.estimators.fading.cholesky_decisions import Detector
from carriersync.estimators.fading.link_models import LinkModels, Links
from carriersync.estimators.fading.successive_detection import QAM4, place_pilots
from carriersync.estimators.fading.tracker_steps import Receiver
from carriersync.models.fading.link import checked_symbols


class TrackedFrame(NamedTuple):
    """What a tracker makes of the M symbols that follow the training."""

    symbols: ComplexArray
    """(..., M, N): the decisions, with the pilots in their places."""
    channel: ComplexArray
    """(..., M, N, L): each path's gain at each time sample, times the offset's rotation. So
    `successive_detect` takes it without ``cfo``."""
    cfo: FloatArray
    """(..., M): the offset after each symbol, in subcarrier spacings."""


def _by_symbol(values: ComplexArray, batch: tuple[int, ...]) -> ComplexArray:
    """Turn (..., K, N) into (K, B, N)."""
    whole = np.broadcast_to(values, (*batch, *values.shape[-2:]))
    return np.ascontiguousarray(whole.reshape(math.prod(batch), *values.shape[-2:]).swapaxes(0, 1))


def kalman_track(
    received: ArrayLike,
    training: ArrayLike,
    pilots: ArrayLike,
    link: Links,
    *,
    noise_var: float,
    pilot_spacing: int,
    cfo: ArrayLike,
    cfo_var: ArrayLike = 0.0,
    functions: int = 3,
    passes: int = 3,
    pilots_first: bool = True,
    constellation: ArrayLike = QAM4,
) -> TrackedFrame:
    """Track the gains of a fading link through a frame, and detect its data.

    Our reconstruction of the tracker of Simon et al., Section V-B (their reference [15]). The
    filter (22), (23) runs over the training at the given offset, and so starts from the gains that
    acquisition ends with. For each later symbol it predicts, corrects on the pilots, detects as
    `successive_detect` does, and corrects on the decisions.

    It does not search for the offset: ``cfo`` must be right to well within the Doppler spread, or
    to within the deviation that ``cfo_var`` states, up to a few hundredths of a spacing.

    Parameters
    ----------
    received : (..., K + M, N) complex
        K training symbols, then M symbols of pilots and data, on their N subcarriers and not in
        time: the unitary discrete Fourier transform of each symbol without its prefix; y of (1).
    training : (..., K, N) complex
        What the subcarriers of the training symbols carry; x of (1).
    pilots : (..., M, Np) complex
        What subcarriers 0, Lf, 2 Lf and so on carry after the training.
    link : FadingLink, or a list of them
        What the receiver takes the link to be. A list has one for each of a batch of frames along
        a single axis; they may differ in their delays, powers and Doppler frequency.
    noise_var : float
        The power of the noise on one subcarrier, on the scale at which the channel's mean power
        is 1; sigma^2.
    pilot_spacing : int
        The distance between pilots in subcarriers, at least 2; Lf.
    cfo : (...) float
        The acquired carrier frequency offset, in subcarrier spacings.
    cfo_var : (...) float
        The variance of its error. Zero keeps the offset fixed, as the paper does. Otherwise it
        joins the state of an extended Kalman filter, which follows what acquisition left over.
    functions : int
        How many polynomials describe a path's gain within one symbol; Nc.
    passes : int
        The most times that a symbol is detected.
    pilots_first : bool
        If false, the first pass relies on the prediction alone, and errors can run on.
    constellation : (P,) complex
        The points that data can take, of mean power 1. The default is four-point quadrature
        amplitude modulation (4QAM).

    Returns
    -------
    TrackedFrame

    Warns
    -----
    ModelMismatchWarning
        If the fitted channel explains almost none of a strong first training symbol: time samples
        were given for subcarriers, say.
        Also if the link's ``doppler`` is too fast for the polynomials, as one in hertz would be.

    References
    ----------
    tests/oracles/fading/tracking.py::Tracker
        A textbook extended Kalman filter on real and imaginary parts, with dense matrices.
    notebooks/beyond/derive_continuous_phase.ipynb
        Why the filter here, which keeps the offset apart from the gains, equals that one.

    Examples
    --------
    >>> from carriersync.models import FadingLink, psk_symbols
    >>> rng = np.random.default_rng(0)
    >>> link = FadingLink(32, 4, delays=[0, 1.5], powers=[3, 1], doppler=0.1)
    >>> sent = psk_symbols((10, 32), order=4, rng=rng)
    >>> received = link.transmit(sent, link.draw_gains(10, rng=rng), cfo=0.35)
    >>> settings = {"noise_var": 1e-4, "pilot_spacing": 4, "cfo": 0.35}
    >>> found = kalman_track(received, sent[:2], sent[2:, ::4], link, **settings)
    >>> np.allclose(found.symbols, sent[2:])
    True
    """
    model = LinkModels(link, functions)
    received = checked_symbols("received", received, model.link, axes=2)
    training = checked_symbols("training", training, model.link, axes=2)
    pilots = _checks.samples("pilots", pilots, axes=2)
    known, data = place_pilots(pilots, pilot_spacing, model.link.subcarriers)
    trained, blocks = training.shape[-2], pilots.shape[-2]
    if received.shape[-2] != trained + blocks:
        raise ValueError(
            f"received has {received.shape[-2]} symbols, "
            f"but training has {trained} and pilots has {blocks}"
        )
    cfo, cfo_var = _checks.reals("cfo", cfo), _checks.reals("cfo_var", cfo_var)
    if (cfo_var < 0).any():
        raise ValueError("cfo_var must not be negative")
    frames = {"received": received, "training": training, "pilots": known}
    shapes = {name: values.shape[:-2] for name, values in frames.items()}
    batch = model.batch_shape(**shapes, cfo=cfo.shape, cfo_var=cfo_var.shape)
    passes = _checks.count("passes", passes)
    noise_var = _checks.positive("noise_var", noise_var)
    receiver = Receiver(model, noise_var, Detector(data, constellation))

    samples = _by_symbol(np.fft.ifft(received, norm="ortho"), batch)
    belief = receiver.start(np.broadcast_to(cfo, batch).flatten())
    for block, symbols in enumerate(_by_symbol(training, batch)):
        belief = receiver.observe(belief, samples[block], symbols, training=True)
        if block == 0:
            receiver.check_fit(belief, samples[0], symbols)
        belief = receiver.predict(belief)
    # Only from here on is the offset set free: its estimate holds what the training had to say.
    belief = belief._replace(variance=np.broadcast_to(cfo_var, batch).flatten())

    decided = np.empty((len(belief.mean), blocks, model.link.subcarriers), dtype=np.complex128)
    channel = np.empty((*decided.shape, model.link.paths), dtype=np.complex128)
    offsets = np.empty(decided.shape[:2])
    for block, symbols in enumerate(_by_symbol(known, batch)):
        arrived = samples[trained + block]
        guess = receiver.observe_pilots(belief, arrived, symbols) if pilots_first else belief
        belief, decided[:, block] = receiver.iterate(belief, guess, arrived, symbols, passes)
        channel[:, block] = model.gains(belief.mean) * receiver.rotation(belief)[..., None]
        offsets[:, block] = belief.parameter
        belief = receiver.predict(belief)
    parts = (decided, channel, offsets)
    return TrackedFrame._make(part.reshape(*batch, *part.shape[1:]) for part in parts)


def extended_kalman_track(
    received: ArrayLike,
    training: ArrayLike,
    pilots: ArrayLike,
    link: Links,
    *,
    noise_var: float,
    pilot_spacing: int,
    cfo: ArrayLike,
    cfo_var: ArrayLike,
    passes: int = 3,
    constellation: ArrayLike = QAM4,
) -> TrackedFrame:
    """Track the offset and gains that are taken to be constant within each symbol.

    Our reconstruction of the extended Kalman filter of Roman, Enescu and Koivunen, with pilots
    added as in Simon et al., Section V-D (their reference [9]). It equalises each subcarrier on
    its own. To be at its best, it fits its first-order autoregression to the link's Doppler spread,
    counts the interference that it cannot model as noise, corrects on the pilots first and
    iterates.

    It is `kalman_track` with one basis function: see there for the arguments and the range. Like
    it, it takes values on the subcarriers, not time samples.

    Returns
    -------
    TrackedFrame

    Warns
    -----
    ModelMismatchWarning
        If the fitted channel explains almost none of a strong first training symbol: time samples
        were given for subcarriers, say.
        Also if the link's ``doppler`` is too fast for the polynomials, as one in hertz would be.

    References
    ----------
    tests/oracles/fading/tracking.py::Tracker
        With one basis function, this filter with dense matrices.
    notebooks/beyond/derive_continuous_phase.ipynb
        The extended Kalman filter with the offset in its state.

    Examples
    --------
    >>> from carriersync.models import FadingLink
    >>> link = FadingLink(16, 0, delays=[0], powers=[1], doppler=0)
    >>> sent = np.full((4, 16), 1 + 1j) * np.random.default_rng(0).choice([-1, 1], 16) / 2**0.5
    >>> received = link.transmit(sent, np.ones((4, 16, 1)), cfo=0.3)
    >>> settings = {"noise_var": 1e-4, "pilot_spacing": 4, "cfo": 0.29, "cfo_var": 1e-4}
    >>> found = extended_kalman_track(received, sent[:1], sent[1:, ::4], link, **settings)
    >>> print(found.cfo[-1].round(3))
    0.3
    """
    return kalman_track(**locals(), functions=1)  # every argument is passed on under its name
