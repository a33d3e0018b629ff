"""Going through a recording of any length, and estimating the offset of each packet."""

import math
import warnings
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from carriersync import _checks
from carriersync._types import ComplexArray, FloatArray
from carriersync.bounds import channel_hcrb
from carriersync.estimators import ModelMismatchWarning, modified_jcpce, moose
from carriersync.models import Wiener, apply_offset
from carriersync.recordings.data_symbols import Offset, pilot_offset, prefix_offset
from carriersync.recordings.detection import Found, locate
from carriersync.recordings.preamble import WIFI, Preamble
from carriersync.recordings.samples import Samples, checked_signal
from carriersync.recordings.tuning import resampled, retuned, without_mean

_CHUNK = 2**18
_MOST_SYMBOLS = 400
_LARGE_DC = 3e-3
"""The power of a DC offset, over a packet's, that moves an estimate by up to 1/2000 spacing."""


class _Packet(NamedTuple):
    start: int
    """The file's first sample of the first training symbol, by the strongest path."""
    snr_db: float
    """From the difference between the two training symbols, so the transmitter's noise counts."""
    cfo_hz: dict[str, float]
    """By estimator's name. ``cyclic_prefix_ml`` is absent if no data symbol follows."""
    bound_hz: float
    """The least deviation of an estimate from the preamble: `channel_hcrb` at the measured SNR."""
    channel: ComplexArray
    """The impulse response at the system's rate. It begins ``early`` samples before ``start``."""
    phase_noise: FloatArray
    """In radians, over the two training symbols."""


class Packet(_Packet):
    """What one packet's preamble and data symbols tell. It unpacks as its first six values."""

    best_hz: float = math.nan
    """The best estimate of the offset. Use this one, unless you are comparing the estimators."""
    low_hz: float = math.nan
    """The lower end of its 95% interval."""
    high_hz: float = math.nan
    """The upper end."""
    early: int = 0
    """The preamble's own ``early``, unless the channel needs its taps elsewhere."""


def _unrepeated_power(training: ComplexArray) -> FloatArray:
    """Return the noise's power, from what differs between the two symbols once they are aligned."""
    first, second = np.split(training, 2, axis=-1)
    turn = np.exp(1j * np.pi * moose(training))[:, None]
    return np.asarray(np.mean(abs(second - turn * first) ** 2, axis=-1) / 2)


def _dc_offsets(training: ComplexArray, cfo: FloatArray, preamble: Preamble) -> ComplexArray:
    """Fit a constant to what the training symbols, through any short channel, leave unexplained."""
    size, span = preamble.subcarriers, preamble._span
    for _ in range(2):
        constant = apply_offset(np.ones(2 * size), -cfo, subcarriers=size)
        unexplained = constant - constant @ span.conj() @ span.T
        dc = np.vecdot(unexplained, training * constant) / np.vecdot(unexplained, unexplained)
        cfo = cfo + moose((training - dc[:, None]) * constant) / 2
    # The fit takes up some of the transmitter's own leakage. So a small offset is believed only if
    # removing it makes the two symbols more alike.
    is_large = abs(dc) ** 2 > _LARGE_DC * np.mean(abs(training) ** 2, axis=-1)
    helps = _unrepeated_power(training - dc[:, None]) < 0.9 * _unrepeated_power(training)
    return np.where(is_large | helps, dc, 0)


def _while_dc_holds(data: ComplexArray, period: int, power: float) -> ComplexArray:
    """Cut the data symbols off before the first whose mean is far more than data could give."""
    means = data[: len(data) // period * period].reshape(-1, period).mean(axis=1)
    jumps = np.flatnonzero(abs(means) ** 2 > 20 * power / period)
    return data[: max(jumps[0] - 1, 0) * period] if len(jumps) else data


def _best(preamble: Offset, prefixes: Offset | None, pilots: Offset | None) -> Offset:
    """Take the pilots' estimate, unless the rest of the packet contradicts it or is more precise.

    A transmitter is often still settling during its preamble, which is then further off than its
    bound says. So the preamble is only ever combined with the prefixes, and where the two disagree,
    the interval grows to match.
    """
    rest = preamble
    if prefixes:
        both = math.hypot(preamble.half_width, prefixes.half_width)
        gap, share = prefixes.cfo - preamble.cfo, (preamble.half_width / both) ** 2
        width = preamble.half_width * math.sqrt(1 - share) * max(1, 1.96 * abs(gap) / both)
        rest = Offset(preamble.cfo + share * gap, width)
    if not pilots or (prefixes and pilots.contradicts(preamble) and pilots.contradicts(prefixes)):
        return rest
    return pilots if pilots.half_width < 2 * rest.half_width else rest


def _estimate(
    found: list[Found], signals: list[ComplexArray], preamble: Preamble, rate: float, model: Wiener
) -> Iterator[Packet]:
    """Measure some packets. Each one's samples begin ``early`` ahead of its start."""
    size, sent = preamble.subcarriers, np.tile(preamble.symbol, 2)
    coarse = np.array([one.cfo for one in found])
    training = np.array([signal[: 2 * size] for signal in signals])
    dc = _dc_offsets(training, coarse, preamble)
    training = apply_offset(training - dc[:, None], -coarse, subcarriers=size)
    plain = moose(training)
    power = np.mean(abs(training) ** 2, axis=-1)
    noise_var = np.maximum(_unrepeated_power(training), 1e-12 * power)
    # Scaled to noise of power 1, all packets go through the estimators as one batch.
    scale = np.sqrt(noise_var)[:, None]
    # The detector has checked the fit, and there is no call of the user's to warn about.
    with warnings.catch_warnings(action="ignore", category=ModelMismatchWarning):
        joint = modified_jcpce(
            training / scale, sent, taps=preamble.prefix, noise_var=1, phase_model=model
        )
    # The preamble's estimators count in spacings of the doubled symbol, half as wide.
    deviation = np.sqrt(channel_hcrb(sent, joint.channel, noise_var=1, phase_model=model).cfo) / 2
    on_pilots = np.fft.fft(training[:, :size])[:, list(preamble.pilots)]
    pilot_energy = np.sum(abs(on_pilots) ** 2, axis=-1)

    for n, (one, signal) in enumerate(zip(found, signals, strict=True)):
        data = signal[one.early + 2 * size :] - dc[n]
        data = _while_dc_holds(data, size + preamble.prefix, power[n])
        data = data * np.cumprod(np.full(len(data), np.exp(-2j * np.pi * one.cfo / size)))
        prefixes = prefix_offset(data, preamble, 1 - noise_var[n] / power[n])
        pilots = pilot_offset(data, preamble, one.early, pilot_energy[n], noise_var[n])
        rest = {"moose": plain[n] / 2, "modified_jcpce": joint.cfo[n] / 2}
        if prefixes:
            rest["cyclic_prefix_ml"] = prefixes.cfo
        # Moose's variance is 4/3 of the bound, and more at low SNR, where noise meets noise.
        excess = 4 / 3 * (1 + noise_var[n] / power[n])
        best = _best(Offset(rest["moose"], 1.96 * deviation[n] * excess**0.5), prefixes, pilots)
        hertz = rate / size
        packet = Packet(
            start=one.start,
            snr_db=float(10 * np.log10(max(power[n] / noise_var[n] - 1, 1e-3))),
            cfo_hz={name: float(one.cfo + cfo) * hertz for name, cfo in rest.items()},
            bound_hz=float(deviation[n]) * hertz,
            channel=joint.channel[n] * scale[n],
            phase_noise=joint.phase_noise[n],
        )
        packet.best_hz, packet.early = float(one.cfo + best.cfo) * hertz, one.early
        packet.low_hz = packet.best_hz - float(best.half_width) * hertz
        packet.high_hz = packet.best_hz + float(best.half_width) * hertz
        yield packet


def _packets(
    samples: Samples, ratio: Fraction, preamble: Preamble, rate: float, model: Wiener
) -> Iterator[Packet]:
    """Search in overlapping chunks. ``samples`` are at ``ratio`` times the file's rate."""
    size = preamble.subcarriers
    reach = 2 * size + _MOST_SYMBOLS * (size + preamble.prefix)
    for chunk in range(0, len(samples), _CHUNK):
        base = max(chunk - 8 * size, 0)
        signal = samples[base : chunk + _CHUNK + reach + 8 * size]
        located = locate(signal, preamble)
        # The next packet's own guard and short training take up to three symbols.
        ends = [one.start - 3 * size for one in located[1:]] + [len(signal)]
        found, signals = [], []
        for one, end in zip(located, ends, strict=False):
            if chunk <= base + one.start < chunk + _CHUNK:
                last = min(max(end, one.start + 2 * size), one.start + reach)
                signals.append(signal[one.start - one.early : last])
                found.append(one._replace(start=round((base + one.start) / ratio)))
        if found:
            yield from _estimate(found, signals, preamble, rate, model)


def find_packets(
    samples: ArrayLike | Samples,
    sample_rate: float,
    *,
    preamble: Preamble = WIFI,
    linewidth_hz: float = 30,
    system_rate: float | None = None,
    shift_hz: float = 0,
    swap_iq: bool = False,
) -> Iterator[Packet]:
    """Find each packet in a recording, and estimate its carrier frequency offset.

    Each packet has a best estimate with its 95% interval, and those of three of the papers'
    estimators. Time is linear in the recording's length, and memory does not grow with it. Offsets
    are found up to two subcarrier spacings, which is 625 kHz for `WIFI`, and packets from a
    signal-to-noise ratio (SNR) of 5 dB.

    Parameters
    ----------
    samples : (N,) complex
        From `read` or `stream`.
    sample_rate : float
        The recording's rate, in samples per second.
    preamble : Preamble
        The system's training symbol.
    linewidth_hz : float
        The oscillators' combined 3 dB linewidth, from which `modified_jcpce` and ``bound_hz`` take
        their Wiener phase noise: a step has variance 2 pi ``linewidth_hz`` over the system's rate.
    system_rate : float, optional
        The system's own sample rate, such as 20e6 for Wi-Fi, if it was recorded at another. The
        recording is resampled to it, but ``start`` still counts the recording's samples.
    shift_hz : float
        Where the system's channel lies in the recording, above its centre. The recording is
        retuned to there, and offsets are counted from there.
    swap_iq : bool
        Whether to exchange I and Q first, which mirrors the spectrum.

    Returns
    -------
    iterator of Packet

    Examples
    --------
    >>> sent = np.concatenate([np.zeros(500), WIFI.symbol[32:], WIFI.symbol, WIFI.symbol])
    >>> received = sent * np.exp(2j * np.pi * 25e3 / 20e6 * np.arange(len(sent)))
    >>> [(p.start, round(p.best_hz, -2)) for p in find_packets(received, 20e6)]
    [(532, 25000.0)]
    """
    rate = _checks.positive("sample_rate", sample_rate)
    if not isinstance(preamble, Preamble):
        raise ValueError(f"preamble must be a Preamble, not {preamble!r}")
    wanted = rate if system_rate is None else _checks.positive("system_rate", system_rate)
    tuned = retuned(without_mean(checked_signal(samples)), rate, shift_hz, swap_iq)
    signal, ratio = resampled(tuned, rate, wanted)
    rate *= float(ratio)
    model = Wiener(2 * np.pi * _checks.non_negative("linewidth_hz", linewidth_hz) / rate)
    return _packets(signal, ratio, preamble, rate, model)
