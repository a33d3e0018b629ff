"""The frequency of an unmodulated carrier over time, by Barbieri and Colavolpe's estimator."""

import warnings
from collections import Counter
from itertools import compress, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage, stats

from carriersync import _checks, bounds
from carriersync._types import FloatArray
from carriersync.estimators import ModelMismatchWarning, tikhonov_ml
from carriersync.recordings.blocks import UNSTEADY, Block, Layout, best_layout, follow, neighbours
from carriersync.recordings.lines import LONGEST_BLOCK, Carrier, find_carrier
from carriersync.recordings.phase_line import PhaseLine, fit_phase_line
from carriersync.recordings.samples import Samples, checked_signal, tell
from carriersync.recordings.tuning import retuned

_SHORTEST_BLOCK, _USUAL_BLOCKS, _MOST_BLOCKS, _MOST_BLOCKS_POOLED = 16, 50, 2**15, 200
_NO_CARRIER = "the strongest line is no steady carrier: it is modulated, noise, or too weak"


class _ToneTrack(NamedTuple):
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


class ToneTrack(_ToneTrack):
    """A carrier's frequency over time. The arrays have an entry for each block that holds it."""

    left_out: dict[str, int]
    """How many blocks have no entry, by the reason."""


def _layout(carrier: Carrier, block_s: float | None, rate: float) -> Layout:
    """Settle the blocks' length, and say so if the caller's is a poor one."""
    size = len(carrier.signal)
    shortest, longest = max(size // _MOST_BLOCKS, 128), min(size, LONGEST_BLOCK)
    first = np.clip(size // _USUAL_BLOCKS, shortest, longest)
    if block_s is not None:
        first = round(_checks.positive("block_s", block_s) * rate)
    if not _SHORTEST_BLOCK <= first <= 1.001 * longest:
        raise ValueError(f"block_s must be from {_SHORTEST_BLOCK / rate:g} to {longest / rate:g} s")
    others = [np.clip(first * 2.0**k, shortest, longest) for n in range(1, 17) for k in (n, -n)]
    lengths = list(dict.fromkeys(map(int, [min(first, longest), *others])))
    if (best := best_layout(carrier, lengths)) is None:
        raise ValueError(_NO_CARRIER)
    if block_s is None or best.length == lengths[0]:
        return best
    trouble = "too weak for blocks of this length, too unsteady or too near another line"
    advice = f"the carrier is {trouble}. Try block_s={best.length / rate:.4g}"
    if (own := best_layout(carrier, lengths[:1])) is None:
        raise ValueError(advice)
    tell(advice)
    return own


def _blocks(carrier: Carrier, layout: Layout) -> list[Block | str]:
    """Follow the carrier both ways from a place where it was seen. No block spans a stated gap."""
    edges, length = [0, *carrier.signal.gaps, len(carrier.signal)], layout.length
    starts = np.concatenate([np.arange(a, b - length + 1, length) for a, b in pairwise(edges)])
    middle, lines = list(carrier.sightings.items())[len(carrier.sightings) // 2]
    earlier, later = np.split(starts, [np.searchsorted(starts, middle - length)])
    backwards = list(follow(carrier, layout, earlier[::-1], lines))
    return [*reversed(backwards), *follow(carrier, layout, later, lines)]


def _fit(steps: list[FloatArray]) -> PhaseLine:
    return fit_phase_line(np.array(steps), drifting=True, averaged=1)


def _pooled(blocks: list[Block]) -> tuple[float, float]:
    """Return the phase noise that the blocks share, and its evidence. The quietest count most."""
    blocks = blocks[:: len(blocks) // _MOST_BLOCKS_POOLED + 1]
    line = _fit([one.steps / np.sqrt(one.noise_var) for one in blocks])
    return line.step_var * stats.hmean([one.noise_var for one in blocks]), line.phase_noise_evidence


def _measured(block: Block, own: PhaseLine, pooled: float) -> tuple[float, float]:
    """Return a block's offset and its deviation, in cycles per pilot."""
    times = np.arange(len(block.pilots))
    # The pooled phase noise is the surer, unless this block plainly has more.
    step_var = max(pooled, own.step_var if own.phase_noise_evidence > 3 else 0)
    noise_var = max(block.noise_var, 2 * own.thermal_var)
    steady = block.pilots * np.exp(-0.5j * own.drift[0] * (times - times.mean()) ** 2)
    with warnings.catch_warnings(action="ignore", category=ModelMismatchWarning):
        offset = float(tikhonov_ml(steady, noise_var=noise_var, step_var=step_var))
    return offset, bounds.tone_hcrb(times, noise_var=noise_var, step_var=step_var) ** 0.5


def track_tone(
    samples: ArrayLike | Samples,
    sample_rate: float,
    *,
    block_s: float | None = None,
    shift_hz: float = 0,
    swap_iq: bool = False,
) -> ToneTrack:
    """Follow the strongest line in a recording, and estimate its frequency in successive blocks.

    It is for a beacon, a reference oscillator, a satellite's pass or a tone in a sound file. The
    thermal noise and the Wiener phase noise are measured from the recording, and given to
    `tikhonov_ml`. Each interval is that of the hybrid bound, `tone_hcrb`, widened where the
    frequency curves or another line is close. A steady drift within a block is fitted, and does
    not count as phase noise. Time is linear in the recording's length, and memory grows only by
    about 10 kB a block.

    Parameters
    ----------
    samples : (N,) complex or real
        From `read` or `stream`. A real signal has a positive frequency, also if it is in both
        channels. Those from `stream` know of any gaps that the file states.
    sample_rate : float
        In samples per second.
    block_s : float, optional
        The length of a block in seconds, of at most 2^22 samples. By default there are 50 blocks,
        or as near to that as suits the carrier, up to about 33,000.
    shift_hz : float
        The carrier's nominal place in the recording, from which its offset is counted. Unless it is
        0, a line near it is preferred to a stronger one far away.
    swap_iq : bool
        Whether to exchange I and Q first, which mirrors the spectrum.

    Returns
    -------
    ToneTrack

    Raises
    ------
    ValueError
        If there is no steady line. If only ``block_s`` is at fault, it names one that works.

    Warns
    -----
    RecordingWarning
        If two channels are read as a real signal, if the carrier may be the receiver's constant
        offset, if its sign is in doubt, if its phase jumps, or if another ``block_s`` would do
        clearly better.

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
    if len(signal) < 256:
        raise ValueError(f"samples needs at least 256 samples, but has {len(signal)}")
    carrier = find_carrier(retuned(signal, rate, 0, swap_iq), shift_hz / rate)
    length, spacing = layout = _layout(carrier, block_s, rate)
    found = _blocks(carrier, layout)
    left_out = Counter(one for one in found if isinstance(one, str))
    fits = [(one, _fit([one.steps])) for one in found if isinstance(one, Block)]
    if not fits:
        raise ValueError(f"{_NO_CARRIER} for blocks of {length / rate:.3g} s")
    # A jump passes for phase noise, but for far more than the blocks about it have.
    step_vars, evidence = np.transpose([(f.step_var, f.phase_noise_evidence) for _, f in fits])
    jumps = evidence * (step_vars > 20 * ndimage.percentile_filter(step_vars, 25, size=15))
    pooled, sureness = _pooled([one for one, _ in compress(fits, jumps < 3)])
    kept = list(compress(fits, jumps < 12))
    # Noise in a narrow band, or a modulated signal, passes for a carrier now and then.
    wanders = pooled * length / spacing > 0.4 and sureness > 30
    if left_out[UNSTEADY] > (0.3 * len(kept) if wanders else 0.65 * len(found)):
        raise ValueError(_NO_CARRIER)
    if len(kept) < len(fits):
        left_out["its phase jumps"] = len(fits) - len(kept)
        tell("the carrier's phase jumps. If samples were lost there, later times are early")
    starts, mixed, pilots, _, noise_vars = map(np.array, zip(*[b for b, _ in kept], strict=True))
    to_hz, times, step_var = rate / spacing, np.arange(pilots.shape[1]), pooled * (sureness > 3)
    rest, deviation = np.transpose([_measured(*one, pooled) for one in kept]) * to_hz
    cfo_hz = mixed * rate + rest - shift_hz
    # Where the frequency curves, its mean over a block differs from its value in the middle.
    bends = np.diff(np.pad([own.drift[0] for _, own in kept], 1, "reflect")) / (2 * np.pi)
    bias = np.hypot(bends[1:], bends[:-1]) * len(times) / 40 * to_hz
    # A line inside the filter pulls the frequency to and fro, unless it is one of two sidebands.
    beside = [neighbours(lines, layout) for lines in carrier.sightings.values()]
    pull = np.median([size @ abs(far / (1 + 2 * (far * len(times)) ** 2)) for far, size in beside])
    deviation = np.sqrt(deviation**2 + bias**2 + min(pull * to_hz, cfo_hz.std()) ** 2)
    lost = [sum(n for at, n in signal.gaps.items() if at <= start) for start in starts]
    track = ToneTrack(
        time_s=(starts + lost + (length - 1 - length % spacing % 2) / 2) / rate,
        cfo_hz=cfo_hz,
        low_hz=cfo_hz - 1.96 * deviation,
        high_hz=cfo_hz + 1.96 * deviation,
        snr_db=-10 * np.log10(noise_vars * spacing),
        block_s=length / rate,
        step_var=step_var / spacing,
        thermal_hz=bounds.tone_mcrb(times, noise_var=np.median(noise_vars)) ** 0.5 * to_hz,
        phase_noise_hz=bounds.tone_crb_high_snr(times, step_var=step_var) ** 0.5 * to_hz,
    )
    track.left_out = dict(left_out)
    return track
