import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from carriersync.bounds import fading_crb, fading_hcrb
from carriersync.models import FadingLink, circular_noise, psk_symbols
from oracles.fading import acquisition as simon

LINK = FadingLink(12, 3, delays=[0, 1.3], powers=[2, 1], doppler=0.12)


@pytest.mark.parametrize("continuous", [False, True])
@pytest.mark.parametrize(("blocks", "doppler"), [(1, 2.5), (2, 0), (4, 0.12)])
def test_bounds_equal_their_dense_forms_at_any_offset(rng, blocks, doppler, continuous):
    link = dataclasses.replace(LINK, doppler=doppler, continuous_phase=continuous)
    symbols = circular_noise((blocks, 12), noise_var=1, rng=rng)
    hybrid, marginal = (f(symbols, link, noise_var=0.02) for f in (fading_hcrb, fading_crb))
    for cfo in (0, 0.35):
        np.testing.assert_allclose(hybrid, simon.hcrb(symbols, link, 0.02, cfo), rtol=1e-9)
        assert marginal == pytest.approx(simon.crb(symbols, link, 0.02, cfo), rel=1e-9)


@given(snr_db=st.floats(-20, 80), continuous=st.booleans(), seed=st.integers(0, 1000))
def test_no_bound_rises_with_snr_and_the_marginal_one_is_tighter(snr_db, continuous, seed):
    link = dataclasses.replace(LINK, continuous_phase=continuous)
    symbols = psk_symbols((3, 12), order=4, rng=np.random.default_rng(seed))
    before, after = (
        np.array([*fading_hcrb(symbols, link, noise_var=v), fading_crb(symbols, link, noise_var=v)])
        for v in (10 ** (-snr_db / 10), 10 ** (-(snr_db + 1) / 10))
    )
    assert (after < before).all()
    assert before[2] > before[0]


def test_a_batch_equals_a_loop(rng):
    symbols = psk_symbols((2, 3, 2, 12), order=4, rng=rng)

    def bounds(x):
        return np.stack([*fading_hcrb(x, LINK, noise_var=1), fading_crb(x, LINK, noise_var=1)], -1)

    np.testing.assert_allclose(bounds(symbols), [[bounds(x) for x in row] for row in symbols])
    assert bounds(symbols[:0]).shape == (0, 3, 3)


@pytest.mark.parametrize("bound", [fading_hcrb, fading_crb])
@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("symbols", np.ones(12)),
        ("symbols", np.ones((2, 8))),
        ("symbols", np.ones((0, 12))),
        ("symbols", np.zeros((2, 12))),
        ("link", "A"),
        ("noise_var", -1),
    ],
)
def test_bad_arguments_are_named(bound, name, value):
    with pytest.raises(ValueError, match=name):
        bound(**{"symbols": np.ones((2, 12)), "link": LINK, "noise_var": 1, name: value})
