import dataclasses

import numpy as np
import pytest
from scipy.special import j0

from carriersync.models import FadingLink, apply_offset, basis_expansion, psk_symbols
from carriersync.models.fading.basis_expansion import jakes_modes
from oracles.fading import acquisition as simon

LINK = FadingLink(16, 4, delays=[0, 0.6, 2.3], powers=[4, 2, 1], doppler=0.1)


@pytest.mark.parametrize("continuous", [False, True])
@pytest.mark.parametrize("size", [9, 16])
def test_transmit_is_the_channel_matrix_of_3(rng, size, continuous):
    link = dataclasses.replace(LINK, subcarriers=size, continuous_phase=continuous)
    symbols, gains = psk_symbols((3, size), order=4, rng=rng), link.draw_gains(3, rng=rng)
    expected = [simon.channel_matrix(link, gains[k], 0.35, k) @ symbols[k] for k in range(3)]
    np.testing.assert_allclose(link.transmit(symbols, gains, cfo=0.35), expected, atol=1e-12)


def test_continuous_phase_is_one_oscillator_running_through_the_prefixes(rng):
    link = FadingLink(16, 4, [0], [1], doppler=0, continuous_phase=True)
    symbols = psk_symbols((3, 16), order=4, rng=rng)
    stream = np.pad(np.fft.ifft(symbols), [(0, 0), (0, 4)]).ravel()
    turned = apply_offset(stream, 0.35, subcarriers=16).reshape(3, 20)[:, :16]
    found = link.transmit(symbols, np.ones((3, 16, 1)), cfo=0.35)
    np.testing.assert_allclose(found, np.fft.fft(turned), atol=1e-12)


def test_gains_have_power_1_and_correlation_0_9037_one_symbol_apart(rng):
    gains = LINK.draw_gains(2, rng=rng, batch=20_000)[:, :, 5]
    np.testing.assert_allclose(np.mean(abs(gains) ** 2, axis=(0, 1)), LINK.powers, rtol=0.03)
    power = np.mean(abs(gains) ** 2, axis=(0, 1)).sum()
    assert power == pytest.approx(1, abs=0.02)
    lagged = np.mean(gains[:, 1] * gains[:, 0].conj(), axis=0).sum()
    assert lagged / power == pytest.approx(0.9037, abs=0.006)
    assert abs(np.mean(gains**2)) < 0.01
    assert abs(np.mean(gains[..., 0] * gains[..., 1].conj())) < 0.01


@pytest.mark.parametrize(("doppler", "blocks"), [(0, 2), (1e-4, 1), (0.1, 5), (0.4, 30)])
def test_both_factors_give_jakes_correlation(doppler, blocks):
    link = dataclasses.replace(LINK, doppler=doppler)
    times = link.sample_times(blocks).ravel()
    expected = j0(2 * np.pi * doppler * (times[:, None] - times))
    for factor in (link.doppler_factor(blocks), jakes_modes(link, blocks)):
        flat = factor.reshape(len(times), -1)
        np.testing.assert_allclose(flat @ flat.conj().T, expected, atol=1e-12)


def test_a_path_at_half_a_sample_keeps_power_1_on_each_subcarrier(rng):
    link = FadingLink(16, 4, delays=[0.5], powers=[1], doppler=0)
    received = link.transmit(psk_symbols((1, 16), order=4, rng=rng), np.ones((1, 16, 1)))
    np.testing.assert_allclose(abs(received), 1)


def test_expansion_is_13_15_and_16():
    link = FadingLink(16, 4, [0], [1], doppler=0.15)
    model = basis_expansion(link)
    np.testing.assert_allclose(model.basis.T @ model.basis, np.eye(3), atol=1e-14)
    powers = simon.polynomials(link, 3)
    np.testing.assert_allclose(model.basis @ model.basis.T @ powers, powers, atol=1e-14)
    found = model.transition, model.innovation, model.covariance
    for ours, theirs in zip(found, simon.ar_model(link, model.basis), strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-8, atol=1e-11)


@pytest.mark.parametrize("doppler", [0, 1e-6, 1e-3, 0.1, 1])
def test_expansion_is_stationary_at_any_speed(doppler):
    _, covariance, transition, innovation = basis_expansion(FadingLink(64, 8, [0], [1], doppler))
    later = transition @ covariance @ transition.T + innovation
    np.testing.assert_allclose(later, covariance, atol=1e-8)
    assert np.linalg.eigvalsh(innovation).min() > -1e-14


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("subcarriers", 1),
        ("prefix", -1),
        ("delays", [0, 1, 5]),
        ("delays", [0, 1]),
        ("powers", [0, -1, -9]),
        ("doppler", np.nan),
        ("continuous_phase", "no"),
    ],
)
def test_a_bad_link_is_refused_by_name(name, value):
    with pytest.raises(ValueError, match=name):
        dataclasses.replace(LINK, **{name: value})


def test_shapes_that_do_not_fit_the_link_are_refused():
    with pytest.raises(ValueError, match="symbols"):
        LINK.transmit(np.ones((2, 8)), np.ones((2, 16, 3)))
    with pytest.raises(ValueError, match="gains"):
        LINK.transmit(np.ones((2, 16)), np.ones((2, 16, 2)))
    with pytest.raises(ValueError, match="functions"):
        basis_expansion(LINK, functions=17)
