import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import toeplitz
from scipy.signal import iirpeak, lfilter

from carriersync.models import circular_noise
from carriersync.recordings import RecordingWarning, track_tone
from carriersync.recordings.phase_line import fit_phase_line
from recordings.signals import SOUND_RATE, carrier, carrier_cases, keying

SIZE = 2**17
DOUBTFUL_CHANNELS = ("both channels", "microphones", "poor image")


def tracked(*arguments, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        track = track_tone(*arguments, **options)
    assert all(one.category is RecordingWarning for one in caught)
    return track, " ".join(str(one.message) for one in caught)


def half_widths_off(track, truth):
    return abs(track.cfo_hz - truth) / (track.high_hz - track.cfo_hz)


def test_every_kind_of_carrier_is_followed_with_its_own_snr(rng):
    scores, tracks = [], {}
    for name, samples, options, truth, snr_db in carrier_cases(rng):
        track, told = tracked(samples, SOUND_RATE, **options)
        tracks[name], off = track, half_widths_off(track, truth(track.time_s))
        scores += list(off)
        assert off.max() < 3, name
        assert snr_db is None or np.median(track.snr_db) == pytest.approx(snr_db, abs=3), name
        assert ("not I and Q" in told) == (name in DOUBTFUL_CHANNELS), name
        assert ("jumps" in told) == (name == "lost samples"), name
        assert "block_s" not in told, name
    assert np.mean(np.array(scores) < 1) > 0.93
    assert len(tracks["pass in given blocks"].time_s) == 400
    assert tracks["pass"].left_out == {}
    assert tracks["lost samples"].left_out == {"its phase jumps": 1}
    assert sum(tracks["retuned"].left_out.values()) == 1
    widths = {name: np.median(one.high_hz - one.low_hz) for name, one in tracks.items()}
    assert widths["lost samples"] == pytest.approx(widths["spur"], rel=0.2)


@settings(max_examples=25)
@given(
    hz=st.floats(2, 3990),
    size=st.integers(300, 40_000),
    snr_db=st.floats(-15, 80),
    kind=st.sampled_from(["IQ", "mono", "both", "right", "microphones", "16 bits"]),
    seed=st.integers(0, 99),
)
def test_the_answer_is_right_or_the_user_is_told(hz, size, snr_db, kind, seed):
    rng = np.random.default_rng(seed)
    one, other = (carrier(rng, size, cfo=hz / 8000, snr_db=snr_db) for _ in range(2))
    samples = {
        "IQ": one + 0.3,
        "mono": one.real + 0.1,
        "both": one.real * (1 + 1j),
        "right": 1j * one.real,
        "microphones": one.real + 0.7j * (other * np.exp(-0.8j)).real,
        "16 bits": np.round(3000 * one.real),
    }[kind]
    try:
        track, told = tracked(samples, 8000)
    except ValueError:
        # It may refuse only what has too little energy, or too few cycles from 0 Hz or the edge.
        assert size * 10 ** (snr_db / 10) < 5000 or min(hz, 4000 - hz) * size / 8000 < 30
    else:
        assert "too near 0 Hz" in told or half_widths_off(track, hz).max() < 3


@pytest.mark.parametrize("turn", [1, 1j, -1, -1j])
def test_a_sweep_through_a_stronger_constant_of_any_phase(rng, turn):
    signal = carrier(rng, 2**15, cfo=-0.1, snr_db=20, drift=0.2 / 2**15) + 2 * turn * np.exp(0.8j)
    track = track_tone(signal, 1)
    assert half_widths_off(track, -0.1 + 0.2 / 2**15 * track.time_s).max() < 3


def test_a_poor_block_length_is_answered_with_one_that_works(rng):
    hum = carrier(rng, 80_000, cfo=50.01 / 8000, snr_db=40).real
    with pytest.raises(ValueError, match="Try block_s=") as refusal:
        track_tone(hum, 8000, block_s=0.05)
    track, told = tracked(hum, 8000, block_s=float(str(refusal.value).rpartition("=")[2]))
    assert not told
    assert half_widths_off(track, 50.01).max() < 2
    pair = carrier(rng, 80_000, cfo=0.1, snr_db=40) + 0.1 * carrier(
        rng, 80_000, cfo=0.1005, snr_db=99
    )
    track, told = tracked(pair, 8000, block_s=0.05)
    assert "Try block_s=" in told
    assert half_widths_off(track, 800).max() < 2


def test_the_shortest_blocks_see_no_phase_noise_where_there_is_none(rng):
    track = track_tone(carrier(rng, 2000, cfo=0.2, snr_db=25), 1, block_s=32)
    assert track.step_var == 0
    assert np.median(track.snr_db) == pytest.approx(25, abs=0.7)


def test_a_quick_sweep_is_timed_to_a_fraction_of_a_sample(rng):
    sweep = carrier(rng, 40_000, cfo=-0.2, snr_db=30, drift=1e-5)
    for length in (1000, 1001):
        track = track_tone(sweep, 1, block_s=length)
        assert np.mean(half_widths_off(track, -0.2 + 1e-5 * track.time_s) < 1) > 0.85


@pytest.mark.parametrize("kind", ["keyed", "dying away", "tremolo", "vibrato", "two tones"])
def test_a_change_in_some_blocks_does_not_widen_the_intervals_of_all(rng, kind):
    t = np.arange(80_000) / 8000
    level, hz = {
        "keyed": (np.convolve(keying(rng, len(t), 480), np.hanning(41) / 20, "same"), 0 * t),
        "dying away": (np.exp(-0.5 * t), 0 * t),
        "tremolo": (1 + 0.3 * np.cos(4 * np.pi * t), 0 * t),
        "vibrato": (1, 0.05 * np.sin(4 * np.pi * t)),
        "two tones": (1, 170 * (np.floor(1.3 * t) % 2)),
    }[kind]
    tone = level * np.exp(2j * np.pi * np.cumsum(700 + hz) / 8000)
    track, _ = tracked(tone + circular_noise(len(t), noise_var=1e-3, rng=rng), 8000)
    off = half_widths_off(track, 700 + np.interp(track.time_s, t, hz))
    assert len(off) > 20
    assert np.mean(off < 1) > 0.85
    snr = 10 ** (track.snr_db / 10)
    bound_hz = np.sqrt(6 / snr / (8000 * track.block_s) ** 3) * 8000 / (2 * np.pi)
    assert kind == "vibrato" or np.median((track.high_hz - track.cfo_hz) / bound_hz) < 4 * 1.96


def test_two_microphones_give_a_positive_frequency_or_a_warning(rng):
    sound = carrier(rng, 8000, cfo=0.055, snr_db=40)
    for delay in np.linspace(-3, 3, 13):
        track, told = tracked(sound.real + 0.9j * (sound * np.exp(1j * delay)).real, 8000)
        assert abs(track.cfo_hz) == pytest.approx(440, abs=0.5)
        assert track.cfo_hz[0] > 0 or "not I and Q" in told


def test_hum_is_preferred_to_its_stronger_harmonics_at_a_high_sample_rate(rng):
    turns = 2 * np.pi * 50.02 * np.arange(2**18) / 192e3
    hum = 0.02 * np.cos(turns) + 0.3 * np.cos(2 * turns) + rng.normal(0, 1e-3, len(turns))
    assert track_tone(hum, 192e3, shift_hz=50).cfo_hz == pytest.approx(0.02, abs=0.02)


@pytest.mark.parametrize(
    ("snr_db", "step_var", "drift"), [(0, 0, 0), (5, 1e-5, 3e-8), (30, 1e-5, 0), (20, 1e-3, 3e-8)]
)
def test_intervals_cover_and_both_noises_are_measured(rng, snr_db, step_var, drift):
    link, scores = {"snr_db": snr_db, "step_var": step_var, "drift": drift}, []
    for _ in range(4):
        track = track_tone(carrier(rng, SIZE, cfo=-0.2, **link), 1)
        errors = track.cfo_hz - (-0.2 + drift * track.time_s)
        scores += list(errors / (track.high_hz - track.cfo_hz))
        assert np.median(track.snr_db) == pytest.approx(snr_db, abs=0.7)
        assert track.step_var == pytest.approx(step_var, rel=0.4)
        assert (track.phase_noise_hz > track.thermal_hz) == bool(step_var)
    assert 0.89 < np.mean(np.abs(scores) < 1) < 0.995


def test_a_weak_carrier_beside_a_strong_dc_offset_and_a_spur(rng):
    signal = carrier(rng, SIZE, cfo=0.3, snr_db=-10) + 20 + 0.3 * np.exp(1j * np.arange(SIZE))
    assert track_tone(signal, 1000).cfo_hz == pytest.approx(300, abs=0.02)


def test_a_real_signal_a_mirror_and_a_nominal_frequency(rng):
    signal = carrier(rng, SIZE, cfo=0.25, snr_db=20)
    assert track_tone(signal.real, 8000, shift_hz=1990).cfo_hz == pytest.approx(10, abs=0.02)
    assert track_tone(signal, 8000, swap_iq=True).cfo_hz == pytest.approx(-2000, abs=0.02)


@pytest.mark.parametrize("cfo", [0, 2e-6, 0.4999, -0.499999])
@pytest.mark.parametrize("snr_db", [10, np.inf])
def test_a_carrier_at_the_centre_or_the_edge(rng, cfo, snr_db):
    track, told = tracked(carrier(rng, SIZE, cfo=cfo, snr_db=snr_db), 1, block_s=SIZE / 8)
    assert ("too near 0 Hz" in told) == (abs(cfo) < 0.1)
    assert track.cfo_hz == pytest.approx(np.full(8, cfo), abs=3e-7)


def test_blocks_without_the_carrier_are_left_out(rng):
    keyed = np.exp(0.5j * np.arange(SIZE)) * (np.arange(SIZE) < SIZE / 2)
    track = track_tone(keyed + circular_noise(SIZE, noise_var=0.1, rng=rng), 1, block_s=SIZE / 16)
    assert track.time_s == pytest.approx((np.arange(8) + 0.5) * SIZE / 16, abs=1)


def test_what_holds_no_carrier_is_refused(rng):
    noise = circular_noise(SIZE, noise_var=1, rng=rng)
    symbols = np.repeat(rng.choice([-1, 1], 1000), 40)
    for signal, options, message in [
        (lfilter(*iirpeak(0.2, 70), noise.real[:40_000]), {}, "no steady carrier"),
        (symbols * carrier(rng, 40_000, cfo=0.04, snr_db=20), {}, "no steady carrier"),
        (noise, {}, "no line stands out"),
        (0.01 * noise.real + 0.01, {}, "no line stands out"),
        (np.zeros(1000), {}, "no line stands out"),
        (noise[:100], {}, "at least 256"),
        (noise + 0.1 * np.exp(1j * np.arange(SIZE)), {"block_s": 1000}, "too weak for blocks"),
        (noise + np.exp(1j * np.arange(SIZE)), {"block_s": 2 * SIZE}, "block_s"),
    ]:
        with pytest.raises(ValueError, match=message):
            track_tone(signal, 1, **options)


def test_the_phase_line_is_generalised_least_squares(rng):
    size, step_var, thermal_var = 40, 0.01, 0.02
    walk = np.cumsum(rng.normal(0.3, step_var**0.5, (500, size + 1)), axis=1)
    steps = np.diff(walk + rng.normal(0, thermal_var**0.5, walk.shape))
    line = fit_phase_line(steps)
    assert (line.step_var, line.thermal_var) == pytest.approx((step_var, thermal_var), rel=0.3)
    covariance = toeplitz(
        [line.step_var + 2 * line.thermal_var, -line.thermal_var, *[0] * (size - 2)]
    )
    weights = np.linalg.solve(covariance, np.ones(size))
    assert line.slope == pytest.approx(steps @ weights / weights.sum(), abs=1e-3)
    assert line.half_width == pytest.approx(1.96 / np.sqrt(weights.sum()), rel=0.02)
