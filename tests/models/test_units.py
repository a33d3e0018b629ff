import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import welch

from carriersync import estimators, models

RATE = 1e6


def spectrum(step_var, rng):
    """The two-sided density of a simulated carrier of power 1, per hertz."""
    carrier = np.exp(1j * models.Wiener(step_var).draw(2**21, rng=rng))
    hz, density = welch(carrier, RATE, nperseg=4096, return_onesided=False, detrend=False)
    return np.fft.fftshift(hz), np.fft.fftshift(density)


def test_the_linewidth_is_the_full_width_at_half_height(rng):
    hz, density = spectrum(models.step_var_from_linewidth(20e3, sample_rate=RATE), rng)
    top, edges = density[abs(hz) < 1e3].mean(), density[abs(abs(hz) - 10e3) < 1e3].mean()
    assert edges / top == pytest.approx(0.5, rel=0.05)


def test_the_datasheets_point_lies_on_the_simulated_spectrum(rng):
    hz, density = spectrum(models.step_var_from_dbc(-80, offset_hz=20e3, sample_rate=RATE), rng)
    for offset, dbc in [(20e3, -80), (-20e3, -80), (40e3, -86.02)]:
        near = density[abs(hz - offset) < 1.5e3].mean()
        assert 10 * np.log10(near) == pytest.approx(dbc, abs=0.25)


def test_an_offset_in_hertz_comes_back_from_an_estimator():
    samples = np.exp(-2j * np.pi * 70e3 * np.arange(64) / 20e6)
    ofdm = {"sample_rate": 20e6, "subcarriers": 64}
    assert models.cfo_to_hz(estimators.moose(samples), **ofdm) == pytest.approx(-70e3)
    assert models.cfo_from_hz(-70e3, sample_rate=20e6) == pytest.approx(estimators.kay(samples))


@given(st.lists(st.floats(-1e6, 1e6)), st.floats(1, 1e9), st.integers(1, 4096))
def test_hertz_and_back(hz, sample_rate, subcarriers):
    link = {"sample_rate": sample_rate, "subcarriers": subcarriers}
    assert models.cfo_to_hz(models.cfo_from_hz(hz, **link), **link) == pytest.approx(hz)


def test_noise_variance_keeps_the_shape():
    assert models.noise_variance([[0, 20]], bits_per_symbol=2) == pytest.approx(
        np.array([[0.5, 0.005]])
    )
    assert type(models.noise_variance(np.float32(20))) is float


@pytest.mark.parametrize(
    ("call", "name"),
    [
        (lambda: models.cfo_from_hz(1, sample_rate=0), "sample_rate"),
        (lambda: models.cfo_to_hz(1, sample_rate=1, subcarriers=0), "subcarriers"),
        (lambda: models.step_var_from_linewidth(-1, sample_rate=1), "linewidth_hz"),
        (lambda: models.step_var_from_dbc(100, offset_hz=1e6, sample_rate=2e7), "dbc_per_hz"),
        (lambda: models.step_var_from_dbc(-100, offset_hz=0, sample_rate=2e7), "offset_hz"),
        (lambda: models.noise_variance([0, np.nan]), "snr_db"),
    ],
)
def test_bad_arguments_are_named(call, name):
    with pytest.raises(ValueError, match=name):
        call()
