"""Going through a recording of any length, and estimating the offset of each packet."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from carriersync import _checks
from carriersync._types import ComplexArray, FloatArray
from carriersync.bounds import channel_hcrb
from carriersync.estimators import cyclic_prefix_ml, modified_jcpce, moose
from carriersync.models import Wiener, apply_offset
from carriersync.recordings.binary import Samples
from carriersync.recordings.preamble import WIFI, Preamble, locate

_CHUNK = 2**18
_MOST_SYMBOLS = 64


class Packet(NamedTuple):
    """What one packet's preamble and data symbols tell."""

    start: int
    """The first sample of the first training symbol, by the strongest path."""
    snr_db: float
    """From the difference between the two training symbols, so the transmitter's noise counts."""
    cfo_hz: dict[str, float]
    """By estimator's name. ``cyclic_prefix_ml`` is absent if no data symbol follows."""
    bound_hz: float
    """The least deviation of an estimate from the preamble: `channel_hcrb` at the measured SNR."""
    channel: ComplexArray
    """The impulse response, which begins ``preamble.early`` samples before ``start``."""
    phase_noise: FloatArray
    """In radians, over the two training symbols."""


def _prefix_offset(data: ComplexArray, preamble: Preamble, coherence: float) -> float | None:
    """Estimate the offset from the data symbols' prefixes, once a coarse one has been removed.

    A prefix's edges overlap its neighbours, and the packet's length is not known. So we take the
    half of the prefix, and the number of symbols, over which the copies agree best. ``coherence``
    is the correlation coefficient that a prefix and its copy should have at the packet's SNR.
    """
    size, prefix = preamble.subcarriers, preamble.prefix
    count = len(data) // (size + prefix)
    if not count:
        return None
    symbols = data[: count * (size + prefix)].reshape(count, -1)
    used = prefix // 2
    head = sliding_window_view(symbols[:, :prefix], used, -1)
    copy = sliding_window_view(symbols[:, size:], used, -1)
    energy = (np.vecdot(head, head).real + np.vecdot(copy, copy).real) / 2 + np.finfo(float).tiny
    # A symbol of the packet scores about +coherence / 2, and anything after it as much below zero.
    score = np.cumsum(np.vecdot(head, copy).real / energy - coherence / 2, axis=0)
    last_symbol, first_sample = np.unravel_index(score.argmax(), score.shape)
    if score[last_symbol, first_sample] <= 0:
        return None
    chosen = symbols[: last_symbol + 1, first_sample : first_sample + used + size]
    return float(cyclic_prefix_ml(chosen, prefix=used, combine=True))


def _estimate(
    signals: dict[int, ComplexArray],
    coarse: list[float],
    preamble: Preamble,
    rate: float,
    model: Wiener,
) -> Iterator[Packet]:
    """Measure packets, given by their starts, with samples from ``preamble.early`` before."""
    size, sent = preamble.subcarriers, np.tile(preamble.symbol, 2)
    level = [
        apply_offset(signal, -cfo, subcarriers=size)
        for signal, cfo in zip(signals.values(), coarse, strict=True)
    ]
    training = np.array([signal[: 2 * size] for signal in level])
    power = np.mean(abs(training) ** 2, axis=-1)
    noise_var = np.mean(abs(training[:, size:] - training[:, :size]) ** 2, axis=-1) / 2
    noise_var = np.maximum(noise_var, 1e-12 * power)
    # Scaled to noise of power 1, all packets go through the estimators as one batch.
    scale = np.sqrt(noise_var)[:, None]
    joint = modified_jcpce(
        training / scale, sent, taps=preamble.prefix, noise_var=1, phase_model=model
    )
    bound = channel_hcrb(sent, joint.channel, noise_var=1, phase_model=model).cfo
    plain = moose(training)

    for n, start in enumerate(signals):
        # The preamble's estimators count in spacings of the doubled symbol, half as wide.
        rest = {"moose": plain[n] / 2, "modified_jcpce": joint.cfo[n] / 2}
        data = level[n][2 * size + preamble.early :]
        if (blind := _prefix_offset(data, preamble, 1 - noise_var[n] / power[n])) is not None:
            rest["cyclic_prefix_ml"] = blind
        yield Packet(
            start=start,
            snr_db=float(10 * np.log10(max(power[n] / noise_var[n] - 1, 1e-3))),
            cfo_hz={name: float(coarse[n] + cfo) * rate / size for name, cfo in rest.items()},
            bound_hz=float(np.sqrt(bound[n])) * rate / len(sent),
            channel=joint.channel[n] * scale[n],
            phase_noise=joint.phase_noise[n],
        )


def _packets(
    samples: ComplexArray | Samples, rate: float, preamble: Preamble, model: Wiener
) -> Iterator[Packet]:
    size, total = preamble.subcarriers, len(samples)
    # A receiver's DC offset repeats like a preamble, and would pull every estimate towards zero.
    bias = sum(samples[at : at + _CHUNK].sum() for at in range(0, total, _CHUNK)) / total
    reach = 2 * size + _MOST_SYMBOLS * (size + preamble.prefix)
    for chunk in range(0, total, _CHUNK):
        base = max(chunk - 8 * size, 0)
        signal = samples[base : chunk + _CHUNK + reach + 8 * size] - bias
        found = locate(signal, preamble)
        # The next packet's own guard and short training take up to three symbols.
        ends = [peak - 3 * size for peak, _ in found[1:]] + [len(signal)]
        signals, coarse = {}, []
        for (peak, cfo), end in zip(found, ends, strict=False):
            if chunk <= base + peak < chunk + _CHUNK:
                last = min(max(end, peak + 2 * size), peak + reach)
                signals[base + peak] = signal[peak - preamble.early : last]
                coarse.append(cfo)
        if signals:
            yield from _estimate(signals, coarse, preamble, rate, model)


def find_packets(
    samples: ArrayLike | Samples,
    sample_rate: float,
    *,
    preamble: Preamble = WIFI,
    linewidth_hz: float = 30,
) -> Iterator[Packet]:
    """Find each packet, and estimate its offset with Moose, the modified JCPCE and the prefixes.

    Time is linear in the recording's length, and memory does not grow with it. Offsets are
    unambiguous within 1.5 subcarrier spacings, which is 469 kHz for `WIFI`. Packets are found
    from about 5 dB of SNR.

    Parameters
    ----------
    samples : (N,) complex
        From `read` or `stream`, at the system's own sample rate.
    sample_rate : float
        In samples per second.
    preamble : Preamble
    linewidth_hz : float
        The oscillators' combined 3 dB linewidth, from which the modified JCPCE takes its Wiener
        model: a step has variance 2 pi ``linewidth_hz`` / ``sample_rate``.

    Returns
    -------
    iterator of Packet

    Examples
    --------
    >>> sent = np.concatenate([np.zeros(500), WIFI.symbol[32:], WIFI.symbol, WIFI.symbol])
    >>> received = sent * np.exp(2j * np.pi * 25e3 / 20e6 * np.arange(len(sent)))
    >>> [(p.start, round(p.cfo_hz["moose"], -2)) for p in find_packets(received, 20e6)]
    [(532, 25000.0)]
    """
    rate = _checks.positive("sample_rate", sample_rate)
    model = Wiener(2 * np.pi * _checks.non_negative("linewidth_hz", linewidth_hz) / rate)
    if not isinstance(samples, Samples):
        samples = _checks.samples("samples", samples)
        if samples.ndim != 1:
            raise ValueError(f"samples must be a vector, but has shape {samples.shape}")
    return _packets(samples, rate, preamble, model)
