import numpy as np
import pytest
from scipy.special import erfc

from carriersync.estimators import successive_detect
from carriersync.estimators.fading.successive_detection import QAM4
from carriersync.models import FadingLink, add_noise, noise_variance, psk_symbols
from oracles.fading import tracking as simon_tracking

LEVELS = np.array([-3, -1, 1, 3]) / np.sqrt(10)
QAM16 = (LEVELS[:, None] + 1j * LEVELS).ravel()
LINK = FadingLink(16, 4, [0, 0.4, 2.7], [3, 2, 1], doppler=0.4)


def draw(rng, link, blocks, noise_var, points=QAM4):
    sent = rng.choice(points, (blocks, link.subcarriers))
    gains = link.draw_gains(blocks, rng=rng)
    return sent, gains, add_noise(link.transmit(sent, gains), noise_var=noise_var, rng=rng)


@pytest.mark.parametrize(
    ("size", "spacing", "points"),
    [
        (16, None, QAM4),
        (16, 4, QAM16),
        (21, 4, (1, -1)),
        (40, 7, QAM4),
        (4, 9, QAM4),
        # The two rows below the matrix end a tile, straddle two, or follow several.
        (14, None, QAM4),
        (15, None, QAM4),
        (78, 8, QAM4),
    ],
)
def test_decisions_are_those_of_qr_even_where_they_are_wrong(rng, size, spacing, points):
    link = FadingLink(size, 4, LINK.delays, LINK.powers, doppler=0.4)
    sent, gains, received = draw(rng, link, 20, 0.3, points)
    is_pilot = np.arange(size) % spacing == 0 if spacing else np.zeros(size, dtype=bool)
    pilots = {"pilots": sent[:, is_pilot], "pilot_spacing": spacing} if spacing else {}
    found = successive_detect(received, gains, link, constellation=points, **pilots)
    assert (found != sent).any()
    for block in range(20):
        channel = simon_tracking.channel_matrix(gains[block], link.delays)
        known, data = sent[block] * is_pilot, np.flatnonzero(~is_pilot)
        literal = simon_tracking.qr_detect(received[block], channel, known, data, np.array(points))
        np.testing.assert_array_equal(found[block], literal)


def test_4qam_in_white_noise_at_6_db_has_ber_2_388e_3(rng):
    link = FadingLink(32, 0, [0], [1], doppler=0)
    sent = psk_symbols((16_000, 32), order=4, rng=rng)
    received = add_noise(sent, noise_var=noise_variance(6, bits_per_symbol=2), rng=rng)
    found = successive_detect(received, np.ones((32, 1)), link)
    rate = np.mean(np.sign(found.view(float)) != np.sign(sent.view(float)))
    assert erfc(np.sqrt(10**0.6)) / 2 == pytest.approx(2.388e-3, rel=1e-3)
    assert rate == pytest.approx(2.388e-3, abs=3.3 * np.sqrt(2.388e-3 / (2 * sent.size)))


@pytest.mark.parametrize("cfo", [0.2, -0.2])
def test_an_offset_is_undone_through_the_gains(rng, cfo):
    sent = psk_symbols(16, order=4, rng=rng)
    rotation = np.exp(2j * np.pi * cfo * np.arange(16) / 16)
    received = np.fft.fft(rotation * np.fft.ifft(sent))
    found = successive_detect(received, rotation[:, None], FadingLink(16, 0, [0], [1], 0))
    np.testing.assert_allclose(found, sent)


@pytest.mark.parametrize("continuous", [False, True])
def test_each_frames_offset_is_undone_from_any_symbol_on(rng, continuous):
    link = FadingLink(16, 4, LINK.delays, LINK.powers, 0.2, continuous_phase=continuous)
    sent, cfo = psk_symbols((3, 3, 16), order=4, rng=rng), np.array([0.35, -0.6, 1.2])
    gains = link.draw_gains(3, rng=rng, batch=3)
    received = link.transmit(sent, gains, cfo=cfo)
    np.testing.assert_allclose(successive_detect(received, gains, link, cfo=cfo), sent)
    later = successive_detect(received[:, 1:], gains[:, 1:], link, cfo=cfo, first_symbol=1)
    np.testing.assert_allclose(later, sent[:, 1:])
    single = successive_detect(received[1, 2], gains[1, 2], link, cfo=cfo[1], first_symbol=2)
    np.testing.assert_allclose(single, sent[1, 2])


def test_a_symbol_too_near_a_boundary_for_single_precision_is_decided_right(rng):
    sent, gains, _ = draw(rng, LINK, 20, 0)
    # The last subcarrier is decided first, and lands a billionth to one side of a boundary.
    almost = sent.copy()
    almost[:, -1] = 1e-9 * sent[:, -1].real + 1j * sent[:, -1].imag
    found = successive_detect(LINK.transmit(almost, gains), gains, LINK)
    np.testing.assert_array_equal(found[:, -1], sent[:, -1])


@pytest.mark.parametrize("scale", [1e-60, 1e-21, 1e18, 1e60])
def test_the_scale_does_not_matter(rng, scale):
    _, gains, received = draw(rng, LINK, 5, 0.3)
    scaled = successive_detect(received * scale, gains * scale, LINK)
    np.testing.assert_array_equal(scaled, successive_detect(received, gains, LINK))


def test_a_singular_channel_still_yields_points_of_the_constellation(rng):
    _, gains, received = draw(rng, LINK, 2, 0.1)
    gains[0], gains[1, 1:] = 0, 0
    assert np.isin(successive_detect(received, gains, LINK), QAM4).all()


def test_batches_broadcast_and_inputs_are_kept(rng):
    _, gains, received = draw(rng, LINK, 3, 0.1)
    before = received.copy(), gains.copy()
    found = successive_detect(received[:, None], gains, LINK)
    assert found.shape == (3, 3, 16)
    np.testing.assert_array_equal(found[2, 1], successive_detect(received[2], gains[1], LINK))
    assert successive_detect(received[:0], gains[:0], LINK).shape == (0, 16)
    np.testing.assert_array_equal(received, before[0])
    np.testing.assert_array_equal(gains, before[1])


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("received", {"received": np.ones(15)}),
        ("received", {"received": np.full(16, np.nan)}),
        ("received", {"gains": np.full((16, 3), 1e200)}),
        ("gains", {"gains": np.ones((16, 2))}),
        ("gains", {"received": np.ones((2, 16)), "gains": np.ones((3, 16, 3))}),
        ("link", {"link": None}),
        ("cfo", {"cfo": np.nan}),
        ("cfo", {"received": np.ones((2, 16)), "cfo": [0, 1]}),
        ("first_symbol", {"first_symbol": -1}),
        ("pilots", {"pilots": np.ones(4)}),
        ("pilots", {"pilots": np.ones(3), "pilot_spacing": 4}),
        ("pilot_spacing", {"pilot_spacing": 4}),
        ("pilot_spacing", {"pilots": np.ones(16), "pilot_spacing": 1}),
        ("constellation", {"constellation": [1]}),
        ("constellation", {"constellation": np.eye(2)}),
    ],
)
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_bad_arguments_are_named(name, changes):
    arguments = {"received": np.ones(16), "gains": np.ones((16, 3)), "link": LINK}
    with pytest.raises(ValueError, match=name):
        successive_detect(**arguments | changes)
