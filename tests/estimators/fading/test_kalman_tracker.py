from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from carriersync.estimators import em_acquire, extended_kalman_track, kalman_track
from carriersync.estimators.fading.successive_detection import QAM4
from carriersync.models import FadingLink, add_noise, basis_expansion, psk_symbols
from oracles.fading import tracking as simon_tracking

LINK = FadingLink(24, 4, [0, 0.6, 2.3], [3, 2, 1], doppler=0.15)
SETTINGS = {"noise_var": 0.25, "pilot_spacing": 5}


def frames(rng, link=LINK, *, batch=(), blocks=8, cfo=0.35, noise_var=0.25, order=4):
    """Return received, training and pilots, and then all that was sent."""
    sent = psk_symbols((*batch, blocks, link.subcarriers), order=order, rng=rng)
    clean = link.transmit(sent, link.draw_gains(blocks, rng=rng, batch=batch), cfo=cfo)
    received = add_noise(clean, noise_var=noise_var, rng=rng)
    return (received, sent[..., :2, :], sent[..., 2:, ::5]), sent


def wrong(found, sent):
    return np.sum(abs(found.symbols - sent[..., 2:, :]) > 0.1)


def assert_literal(found, literal):
    np.testing.assert_array_equal(found.symbols, literal[0])
    np.testing.assert_allclose(found.channel, literal[1], atol=1e-8)
    np.testing.assert_allclose(found.cfo, literal[2], atol=1e-9)


@pytest.mark.parametrize("continuous", [False, True])
@pytest.mark.parametrize(
    ("functions", "cfo_var", "passes", "pilots_first"),
    [(3, 0, 3, True), (3, 1e-3, 3, True), (2, 1e-3, 1, True), (3, 0, 2, False)],
)
def test_tracker_equals_the_textbook_filter(
    rng, continuous, functions, cfo_var, passes, pilots_first
):
    link = replace(LINK, continuous_phase=continuous)
    frame, sent = frames(rng, link)
    options = {"cfo": 0.33, "cfo_var": cfo_var, "passes": passes, "pilots_first": pilots_first}
    found = kalman_track(*frame, link, functions=functions, **SETTINGS, **options)
    assert wrong(found, sent) > 0
    literal = simon_tracking.Tracker(link, functions, 0.25, 5, QAM4)
    assert_literal(found, literal.run(*frame, **options))


@pytest.mark.parametrize("continuous", [False, True])
def test_baseline_equals_the_textbook_filter(rng, continuous):
    link = replace(LINK, continuous_phase=continuous)
    frame, _ = frames(rng, link, order=2)
    options = {"cfo": 0.33, "cfo_var": 1e-3, "passes": 2}
    found = extended_kalman_track(*frame, link, constellation=[1, -1], **SETTINGS, **options)
    assert_literal(found, simon_tracking.Tracker(link, 1, 0.25, 5, [1, -1]).run(*frame, **options))


def test_with_right_decisions_it_continues_the_filter_of_acquisition(rng):
    (received, training, pilots), sent = frames(rng, noise_var=1e-3, blocks=3)
    # The tracker adds the power outside its basis to the noise; acquisition does not.
    outside = 1 - np.trace(basis_expansion(LINK).covariance) / LINK.subcarriers
    acquired = em_acquire(received, sent, LINK, noise_var=1e-3 + outside)
    found = kalman_track(
        received, training, pilots, LINK, noise_var=1e-3, pilot_spacing=5, cfo=acquired.cfo
    )
    np.testing.assert_allclose(found.symbols, sent[2:])
    rotation = np.exp(1j * acquired.cfo * LINK.offset_ramp(1)[0, :, None])
    np.testing.assert_allclose(found.channel[0], acquired.gains[2] * rotation, atol=1e-6)


@pytest.mark.parametrize("track", [kalman_track, extended_kalman_track])
@pytest.mark.parametrize("cfo", [0.2, -0.2])
def test_a_handwritten_exponential_comes_back(rng, track, cfo):
    link = FadingLink(20, 4, [0], [1], doppler=0, continuous_phase=True)
    sent = psk_symbols((30, 20), order=4, rng=rng)
    times = 24 * np.arange(30)[:, None] + np.arange(20)
    received = np.fft.fft(np.fft.ifft(sent) * np.exp(2j * np.pi * cfo * times / 20))
    frame = received, sent[:1], sent[1:, ::5]
    found = track(*frame, link, noise_var=0.01, pilot_spacing=5, cfo=0.9 * cfo, cfo_var=1e-3)
    np.testing.assert_allclose(found.symbols, sent[1:])
    assert found.cfo[-1] == pytest.approx(cfo, abs=1e-4)


def test_it_follows_a_residual_offset_only_if_asked(rng):
    link = replace(LINK, doppler=0.05, continuous_phase=True)
    frame, sent = frames(rng, link, batch=(8,), blocks=40, noise_var=0.003)
    settings = {"noise_var": 0.003, "pilot_spacing": 5, "cfo": 0.4}
    held, followed = (kalman_track(*frame, link, cfo_var=var, **settings) for var in (0, 0.05**2))
    assert (held.cfo == 0.4).all()
    assert np.mean((followed.cfo[:, -1] - 0.35) ** 2) < 0.05**2 / 25
    assert 3 * wrong(followed, sent) < wrong(held, sent)


@given(shift=st.floats(-2, 2), continuous=st.booleans())
def test_a_shift_of_the_offset_shifts_the_estimate(shift, continuous):
    link = replace(LINK, continuous_phase=continuous)
    (received, *known), _ = frames(np.random.default_rng(0), link, blocks=5)
    shifted = np.fft.fft(np.fft.ifft(received) * np.exp(1j * shift * link.offset_ramp(5)))
    plain = kalman_track(received, *known, link, cfo=0.34, cfo_var=1e-3, **SETTINGS)
    moved = kalman_track(shifted, *known, link, cfo=0.34 + shift, cfo_var=1e-3, **SETTINGS)
    np.testing.assert_array_equal(moved.symbols, plain.symbols)
    np.testing.assert_allclose(moved.cfo, plain.cfo + shift, atol=1e-9)


@given(seed=st.integers(0, 1000), track=st.sampled_from([kalman_track, extended_kalman_track]))
def test_a_batch_equals_a_loop(seed, track):
    frame, _ = frames(np.random.default_rng(seed), batch=(2, 2), blocks=5)
    cfo, cfo_var = np.array([[0.34], [0.36]]), np.array([0, 1e-3])
    before = [part.copy() for part in (*frame, cfo, cfo_var)]
    together = track(*frame, LINK, cfo=cfo, cfo_var=cfo_var, **SETTINGS)
    for i, j in np.ndindex(2, 2):
        one = [part[i, j] for part in frame]
        alone = track(*one, LINK, cfo=cfo[i, 0], cfo_var=cfo_var[j], **SETTINGS)
        assert_literal(alone, [part[i, j] for part in together])
    for part, kept in zip((*frame, cfo, cfo_var), before, strict=True):
        np.testing.assert_array_equal(part, kept)


@pytest.mark.parametrize("track", [kalman_track, extended_kalman_track])
def test_each_frame_can_have_a_link_of_its_own(rng, track):
    links = [replace(LINK, doppler=0.3), replace(LINK, delays=(0.1, 1, 2), powers=(1, 1, 1)), LINK]
    frame, _ = frames(rng, batch=(3,), blocks=20)
    options = {"cfo": 0.35, "cfo_var": 1e-3, **SETTINGS}
    together = track(*frame, links, **options)
    for row, link in enumerate(links):
        alone = track(*(part[row] for part in frame), link, **options)
        assert_literal(alone, [part[row] for part in together])


@pytest.mark.parametrize("track", [kalman_track, extended_kalman_track])
@pytest.mark.parametrize(
    ("batch", "trained", "blocks"), [((), 2, 3), ((0,), 2, 3), ((), 0, 3), ((2,), 2, 0)]
)
def test_silence_and_empty_inputs_give_finite_results(track, batch, trained, blocks):
    frame = np.zeros((*batch, trained + blocks, 24)), np.ones((trained, 24)), np.ones((blocks, 5))
    found = track(*frame, LINK, cfo=0, cfo_var=1e-3, **SETTINGS)
    assert found.channel.shape == (*batch, blocks, 24, 3)
    assert all(np.isfinite(part).all() for part in found)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("received", np.ones((4, 24))),
        ("received", np.ones((5, 23))),
        ("received", np.full((5, 24), np.inf)),
        ("training", np.ones(24)),
        ("pilots", np.ones((3, 4))),
        ("pilots", np.ones(5)),
        ("link", None),
        ("link", []),
        ("link", [LINK] * 3),
        ("link", [LINK, replace(LINK, prefix=5)]),
        ("pilot_spacing", 1),
        ("noise_var", 0),
        ("cfo", np.nan),
        ("cfo", [0, 0, 0]),
        ("cfo_var", -1),
        ("functions", 0),
        ("passes", 0),
        ("constellation", []),
    ],
)
def test_bad_arguments_are_named(name, value):
    frame = {"received": np.ones((2, 5, 24)), "training": np.ones((2, 24)), "link": LINK}
    with pytest.raises(ValueError, match=name):
        kalman_track(**frame | SETTINGS | {"pilots": np.ones((3, 5)), "cfo": 0, name: value})
