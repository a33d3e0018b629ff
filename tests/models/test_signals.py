import subprocess
import sys

import numpy as np
import pytest

from carriersync import models


def test_phase_wrap():
    assert models.wrap(3.2) == pytest.approx(-3.0832, abs=1e-4)
    assert abs(models.wrap(3.13 - -3.13)) == pytest.approx(0.023, abs=1e-3)


@pytest.mark.parametrize("amplitude", [1, 0.01])
def test_noise_is_circular_with_its_own_power_even_on_a_real_or_faded_signal(rng, amplitude):
    signal = amplitude * models.psk_symbols(100_000, order=2, rng=rng).real
    noise = models.add_noise(signal, noise_var=models.noise_variance(20), rng=rng) - signal
    assert np.mean(abs(noise) ** 2) == pytest.approx(0.01, rel=0.02)
    assert abs(np.mean(noise**2)) < 2e-4


def test_4qam_at_6_db_has_its_textbook_error_rate(rng):
    sent = models.psk_symbols(500_000, order=4, rng=rng)
    received = models.add_noise(
        sent, noise_var=models.noise_variance(6, bits_per_symbol=2), rng=rng
    )
    assert np.mean(received.view(float) * sent.view(float) < 0) == pytest.approx(2.388e-3, rel=0.07)


def test_ofdm_symbol_is_fuscos_3_and_4(rng):
    data = models.psk_symbols(8, order=8, rng=rng)
    body = [sum(a * np.exp(2j * np.pi * k * v / 8) for k, a in enumerate(data)) for v in range(8)]
    assert models.ofdm_symbol(data, prefix=3) == pytest.approx(np.array(body[5:] + body) / 8**0.5)


def test_repeated_symbol_is_lins_5(rng):
    data = models.psk_symbols(4, order=4, rng=rng)
    expected = [
        sum(d * np.exp(4j * np.pi * n * k / 8) for k, d in enumerate(data)) for n in range(8)
    ]
    assert models.repeated_symbol(data) == pytest.approx(np.array(expected) / 2)


def test_channel_is_what_a_prefix_makes_of_a_convolution(rng):
    sent = models.ofdm_symbol(models.psk_symbols(8, order=4, rng=rng), prefix=3)
    taps = models.rayleigh_taps([1, 1, 1, 1], rng=rng)
    assert models.apply_channel(sent[3:], taps) == pytest.approx(np.convolve(sent, taps)[3:11])


def test_rayleigh_taps_have_their_powers(rng):
    powers = models.exponential_profile(3, decay=2)
    taps = models.rayleigh_taps(powers, rng=rng, batch=40_000)
    assert taps.T @ taps.conj() / len(taps) == pytest.approx(np.diag(powers), abs=0.01)


@pytest.mark.parametrize("model", [models.Wiener(0.1), models.GaussMarkov(0.7, 0.8)])
def test_phase_noise_has_its_covariance_and_inverse(rng, model):
    tracks = model.draw((50_000, 7), rng=rng)
    assert tracks.T @ tracks / len(tracks) == pytest.approx(model.covariance(7), abs=0.015)
    for size in (1, 7):
        diagonal, off = model.precision_bands(size)
        precision = (np.diag(diagonal) + np.diag(off, 1) + np.diag(off, -1)) / model.step_var
        assert precision @ model.covariance(size) == pytest.approx(np.eye(size))


def test_zero_variance_is_no_phase_noise(rng):
    assert not models.Wiener(0).draw(5, rng=rng).any()
    assert not models.GaussMarkov(0, 0.5).draw(5, rng=rng).any()


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("step_var", lambda rng: models.Wiener(-1)),
        ("correlation", lambda rng: models.GaussMarkov(1, 1)),
        ("rng", lambda rng: models.psk_symbols(3, order=2, rng=0)),
        ("order", lambda rng: models.psk_symbols(3, order=1, rng=rng)),
        ("prefix", lambda rng: models.ofdm_symbol([1, 1], prefix=3)),
        ("signal", lambda rng: models.add_noise([np.inf], noise_var=1, rng=rng)),
        ("signal", lambda rng: models.add_noise([[1], [1, 2]], noise_var=1, rng=rng)),
        ("noise_var", lambda rng: models.add_noise([1], noise_var=[1, 2], rng=rng)),
        ("cfo", lambda rng: models.apply_offset(np.ones((2, 4)), [1, 2, 3])),
        ("phase", lambda rng: models.apply_offset(np.ones(4), 0, phase=[1, 2])),
        ("powers", lambda rng: models.rayleigh_taps([0, -3], rng=rng)),
        ("channel", lambda rng: models.apply_channel([1], [1, 2])),
    ],
)
def test_bad_arguments(rng, name, call):
    with pytest.raises(ValueError, match=name):
        call(rng)


def test_the_library_loads_no_plotting_or_notebook_package():
    code = "import sys; from carriersync import *; print(*sys.modules)"
    loaded = set(
        subprocess.check_output([sys.executable, "-c", code], text=True, timeout=600).split()
    )
    assert "carriersync.recordings" in loaded
    assert not loaded & {"matplotlib", "pandas", "IPython", "papermill", "sympy", "sigmf"}
