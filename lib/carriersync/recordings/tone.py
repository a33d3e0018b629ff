"""Following the frequency of an unmodulated carrier, with Barbieri and Colavolpe's estimator.

Each block of the recording is mixed down by the line's rough frequency, and averaged into a few
hundred values. Those are the paper's pilots: a tone in thermal noise and Wiener phase noise.
"""

import functools
import math
import warnings
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, ndimage
from scipy.special import gammainccinv

from carriersync import _checks
from carriersync._types import ComplexArray, FloatArray
from carriersync.bounds import tone_crb_high_snr, tone_hcrb, tone_mcrb
from carriersync.estimators import ModelMismatchWarning, tikhonov_ml
from carriersync.models import apply_offset
from carriersync.recordings.phase_line import fit_phase_line
from carriersync.recordings.samples import Samples, checked_signal
from carriersync.recordings.tuning import retuned

_LONGEST_BLOCK = 2**22
_USUAL_BLOCKS, _MOST_BLOCKS_FITTED = 50, 200
_FEWEST_PILOTS, _USUAL_PILOTS, _MOST_PILOTS = 16, 64, 256
_PILOT_SNR = 15.0
"""Above about 12 dB, noise almost never carries a step of the phase past half a turn."""


class ToneTrack(NamedTuple):
    """A carrier's frequency over time. The arrays have an entry for each block that holds it."""

    time_s: FloatArray
    """The middle of the block, from the start of the recording."""
    cfo_hz: FloatArray
    """The carrier's distance from the recording's centre, or from ``shift_hz``."""
    low_hz: FloatArray
    """The lower end of its 95% interval."""
    high_hz: FloatArray
    """The upper end."""
    snr_db: FloatArray
    """The carrier's power over the noise's, if the whole band has the density found beside it."""
    block_s: float
    """The length of a block."""
    step_var: float
    """The variance of the phase's step over one sample, in rad^2; 0 if too weak to measure."""
    thermal_hz: float
    """The deviation that thermal noise alone would leave, by Barbieri and Colavolpe's (20)."""
    phase_noise_hz: float
    """The deviation that phase noise alone would leave, by their (18). The larger is the limit."""


class _Line(NamedTuple):
    """A line in the recording's mean spectrum. Frequencies are in cycles per sample."""

    low: float
    high: float
    snr: float
    dc: complex
    """What to subtract from the samples as the receiver's own offset."""


def _strongest_line(samples: ComplexArray | Samples) -> _Line:
    """Find the line with the most power. A constant is taken for it only if there is no other."""
    size = min(2 ** int(math.log2(len(samples) / 4)), 2**16)
    starts = range(0, len(samples) - size + 1, size)
    mean = complex(np.mean([samples[at : at + size].mean() for at in starts]))
    window = np.hanning(size + 1)[:-1]
    spectrum, is_real = np.zeros(size), True
    for at in starts:
        piece = samples[at : at + size]
        is_real = is_real and not piece.imag.any()
        spectrum += abs(fft.fft((piece - mean) * window)) ** 2
    spectrum = fft.fftshift(spectrum) / (len(starts) * size * np.sum(window**2))
    floor = ndimage.median_filter(spectrum, max(size // 8, 31) | 1, mode="wrap")
    floor = np.maximum(floor, 1e-15 * (spectrum.max() + abs(mean) ** 2) + np.finfo(float).tiny)
    # A line that drifts is spread thin, so runs of bins are tested too. The window couples bins, so
    # two count as one. Noise alone passes a limit in about one recording of a million.
    above = np.zeros(size, dtype=bool)
    for run in (run for run in (1, 8, 64, 512) if run <= size / 32):
        terms = len(starts) * max(run // 2, 1)
        limit = (
            gammainccinv(terms, 1e-7 / size) / terms * len(starts) / gammainccinv(len(starts), 0.5)
        )
        above |= ndimage.uniform_filter1d(spectrum / floor, run, mode="wrap") > 1.3 * limit
    if is_real:
        above[: size // 2] = False  # a real signal's spectrum is its own mirror image
    lines, count = ndimage.label(ndimage.maximum_filter1d(above, 7))
    if not count:
        if abs(mean) ** 2 * len(samples) < 100 * size * floor[size // 2]:
            raise ValueError("no line stands out of the noise in the recording's spectrum")
        return _Line(-2 / size, 2 / size, abs(mean) ** 2 / (size * floor[size // 2]), 0)
    powers = np.bincount(lines, spectrum - floor)[1:]
    bins = np.flatnonzero(lines == powers.argmax() + 1)
    at_centre = abs(bins[spectrum[bins].argmax()] - size // 2) <= 2
    power = powers.max() + (abs(mean) ** 2 if at_centre else 0)
    noise = size * min(np.median(floor[bins]), 10 * np.median(floor))
    return _Line(
        bins[0] / size - 0.5, bins[-1] / size - 0.5, power / noise, 0 if at_centre else mean
    )


def _steps(pilots: ComplexArray) -> FloatArray:
    return np.asarray(np.angle(pilots[..., 1:] * pilots[..., :-1].conj()))


def _pilots(block: ComplexArray, line: _Line, count: int) -> tuple[ComplexArray, float] | None:
    """Return a block's pilots at amplitude 1 and the frequency removed, if it has a carrier."""
    rows, points = (block - line.dc).reshape(count, -1), fft.next_fast_len(len(block))
    bins = np.arange(math.floor(line.low * points), math.ceil(line.high * points) + 1)
    cfo = bins[abs(fft.fft(rows.ravel(), points)[bins % points]).argmax()] / points
    spacing = rows.shape[1]
    # A drifting carrier's peak can be anywhere in its sweep, so the second pass centres it.
    for centred in (False, True):
        sums = rows @ np.exp(-2j * np.pi * cfo * np.arange(spacing))
        pilots = apply_offset(sums, -cfo * spacing)
        if not centred:
            cfo += np.angle(np.vdot(pilots[:-1], pilots[1:])) / (2 * np.pi * spacing)
    amplitude = np.mean(abs(pilots))
    # Noise alone has Rayleigh amplitudes, which scatter by 0.52 of their mean, and random steps.
    if not amplitude or np.std(abs(pilots)) > 0.35 * amplitude or np.std(_steps(pilots)) > 1:
        return None
    return pilots / amplitude, float(cfo)


def _layout(total: int, snr: float, wanted: int | None) -> tuple[int, int]:
    """Return how many pilots a block has, and how many samples make one."""
    least_spacing = math.ceil(_PILOT_SNR / snr)
    usual = max(total // _USUAL_BLOCKS, _USUAL_PILOTS * least_spacing)
    length = wanted or min(usual, _LONGEST_BLOCK, total)
    if not _FEWEST_PILOTS <= length <= min(_LONGEST_BLOCK, total):
        raise ValueError(
            f"block_s makes a block of {length:,} samples, but it must have from {_FEWEST_PILOTS} "
            f"to {min(_LONGEST_BLOCK, total):,}"
        )
    spacing = max(least_spacing, math.ceil(length / _MOST_PILOTS))
    if length // spacing < _FEWEST_PILOTS:
        raise ValueError(
            f"the carrier is too weak for blocks of {length:,} samples: at its SNR of "
            f"{10 * math.log10(snr):.0f} dB they need {_FEWEST_PILOTS * spacing:,}"
        )
    return length // spacing, spacing


def track_tone(
    samples: ArrayLike | Samples,
    sample_rate: float,
    *,
    block_s: float | None = None,
    shift_hz: float = 0,
    swap_iq: bool = False,
) -> ToneTrack:
    """Find the strongest line in a recording, and estimate its frequency in successive blocks.

    It is for a beacon or a reference oscillator. The thermal noise and the Wiener phase noise are
    measured from the recording, and given to `tikhonov_ml`. Each interval is that of the hybrid
    bound, `tone_hcrb`. A steady drift within a block is fitted, and does not count as phase noise.
    Time is linear in the recording's length, and memory does not grow with it.

    Parameters
    ----------
    samples : (N,) complex
        From `read` or `stream`. Of a real signal, the positive frequencies are searched.
    sample_rate : float
        In samples per second.
    block_s : float, optional
        The length of a block in seconds, of at most 2^22 samples. By default there are about 50
        blocks, or fewer if the carrier is weak. Shorten it if the frequency changes quickly.
    shift_hz : float
        The carrier's nominal place in the recording, from which its offset is counted.
    swap_iq : bool
        Whether to exchange I and Q first, which mirrors the spectrum.

    Returns
    -------
    ToneTrack

    Examples
    --------
    >>> from carriersync.models import add_noise
    >>> beacon = np.exp(2j * np.pi * 1234.5 / 48e3 * np.arange(48_000))
    >>> received = add_noise(beacon, noise_var=0.01, rng=np.random.default_rng(0))
    >>> print(track_tone(received, 48e3, block_s=0.25).cfo_hz.round(1))
    [1234.5 1234.5 1234.5 1234.5]
    """
    rate, signal = _checks.positive("sample_rate", sample_rate), checked_signal(samples)
    retuned(signal, rate, shift_hz, swap_iq)  # checks both
    signal = retuned(signal, rate, 0, swap_iq)
    wanted = None if block_s is None else max(round(_checks.positive("block_s", block_s) * rate), 1)
    if len(signal) < 256:
        raise ValueError(f"samples needs at least 256 samples, but has {len(signal)}")
    line = _strongest_line(signal)
    count, spacing = _layout(len(signal), line.snr, wanted)
    starts = range(0, len(signal) - count * spacing + 1, count * spacing)

    def pilots_at(start: int) -> tuple[ComplexArray, float] | None:
        return _pilots(signal[start : start + count * spacing], line, count)

    kept = {at: pilots_at(at) for at in starts[:: math.ceil(len(starts) / _MOST_BLOCKS_FITTED)]}
    if not (present := [found[0] for found in kept.values() if found]):
        raise ValueError(
            "the strongest line is no steady carrier: it is modulated, or changes too quickly for "
            f"blocks of {count * spacing / rate:.3g} s. Try a shorter block_s"
        )
    fit = functools.partial(fit_phase_line, drifting=True, averaged=1 - 1 / spacing**2)
    noise = fit(_steps(np.array(present)))
    step_var = noise.step_var if noise.phase_noise_evidence > 3 else 0.0

    rows, times, to_hz = [], np.arange(count), rate / spacing
    for start in starts:
        if (found := kept[start] if start in kept else pilots_at(start)) is None:
            continue
        pilots, removed = found
        # Phase noise leaves the amplitude alone, so its scatter is the thermal noise's half.
        radial = max(float(np.mean(np.diff(abs(pilots)) ** 2)), 1e-20)
        # A block in a fade has more noise than the rest; otherwise the pooled value is the surer.
        noise_var = radial if radial > 3 * noise.thermal_var else 2 * noise.thermal_var
        drift = fit(_steps(pilots[None])).drift[0]
        steady = pilots * np.exp(-0.5j * drift * (times - times.mean()) ** 2)
        with warnings.catch_warnings(action="ignore", category=ModelMismatchWarning):
            rest = tikhonov_ml(steady, noise_var=max(noise_var, 1e-9), step_var=noise.step_var)
        deviation = math.sqrt(tone_hcrb(times, noise_var=noise_var, step_var=noise.step_var))
        middle = (start + (count * spacing - 1) / 2) / rate
        cfo_hz = removed * rate + rest * to_hz - shift_hz
        rows.append((middle, cfo_hz, 1.96 * deviation * to_hz, radial))
    time_s, cfo_hz, half_width, radial = np.array(rows).T
    return ToneTrack(
        time_s=time_s,
        cfo_hz=cfo_hz,
        low_hz=cfo_hz - half_width,
        high_hz=cfo_hz + half_width,
        snr_db=-10 * np.log10(radial * spacing),
        block_s=count * spacing / rate,
        step_var=step_var / spacing,
        thermal_hz=math.sqrt(tone_mcrb(times, noise_var=float(np.median(radial)))) * to_hz,
        phase_noise_hz=math.sqrt(tone_crb_high_snr(times, step_var=step_var)) * to_hz,
    )
