import numpy as np
import pytest
from scipy.linalg import toeplitz

from carriersync.models import circular_noise
from carriersync.recordings import track_tone
from carriersync.recordings.phase_line import fit_phase_line
from recordings.signals import carrier

SIZE = 2**17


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


@pytest.mark.parametrize("cfo", [0, 2e-6, 0.4999])
@pytest.mark.parametrize("snr_db", [10, np.inf])
def test_a_carrier_at_the_centre_or_the_edge(rng, cfo, snr_db):
    track = track_tone(carrier(rng, SIZE, cfo=cfo, snr_db=snr_db), 1, block_s=SIZE / 8)
    assert track.cfo_hz == pytest.approx(np.full(8, cfo), abs=3e-7)


def test_blocks_without_the_carrier_are_left_out(rng):
    keyed = np.exp(0.5j * np.arange(SIZE)) * (np.arange(SIZE) < SIZE / 2)
    track = track_tone(keyed + circular_noise(SIZE, noise_var=0.1, rng=rng), 1, block_s=SIZE / 16)
    assert track.time_s == pytest.approx((np.arange(8) + 0.5) * SIZE / 16, abs=1)


def test_what_holds_no_carrier_is_refused(rng):
    noise = circular_noise(SIZE, noise_var=1, rng=rng)
    for signal, options, message in [
        (noise, {}, "no line stands out"),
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
