import warnings

import numpy as np
import pytest
import scipy.optimize
from hypothesis import given
from hypothesis import strategies as st

from carriersync.bounds import noncircular_crb
from carriersync.estimators import ModelMismatchWarning, cyclic_prefix_ml, noncircular_ml
from carriersync.models import (
    add_noise,
    apply_channel,
    apply_offset,
    ofdm_symbol,
    psk_symbols,
    wrap,
)
from oracles import noncircular as fusco

LINK = {"prefix": 3, "noise_var": 0.3}


def symbols(count, seed=0, noise_var=0.3):
    rng = np.random.default_rng(seed)
    sent = ofdm_symbol(psk_symbols((count, 12), order=2, rng=rng), prefix=3)
    return add_noise(sent, noise_var=noise_var, rng=rng)


@pytest.mark.parametrize("b", [1, 0.6, 0.8j])
def test_mlnc_maximises_the_dense_likelihood(b):
    for received in symbols(3):

        def cost(at, received=received):
            return -fusco.log_likelihood(received, 3, 0.3, b, *at)

        best = scipy.optimize.brute(cost, [(-0.5, 0.5), (-1.6, 1.6)], Ns=16)
        assert cost(noncircular_ml(received, pseudo_var=b, **LINK)) <= cost(best) + 1e-9


@pytest.mark.parametrize("cfo", [0.2, -0.2, 1 / 64])
def test_sign(cfo):
    received = symbols(1, noise_var=0)[0] * np.exp(2j * np.pi * cfo * np.arange(15) / 12 + 1.5j)
    assert cyclic_prefix_ml(received, prefix=3) == pytest.approx(cfo)
    assert noncircular_ml(received, prefix=3, noise_var=1e-9) == pytest.approx((cfo, 1.5), abs=1e-6)


@given(shift=st.floats(-0.5, 0.5), seed=st.integers(0, 99))
def test_a_shift_of_the_offset_shifts_the_estimates(shift, seed):
    received = symbols(2, seed)
    shifted = apply_offset(received, shift, subcarriers=12)
    for estimate in (
        lambda r: cyclic_prefix_ml(r, prefix=3),
        lambda r: noncircular_ml(r, **LINK).cfo,
    ):
        assert abs(wrap(estimate(shifted) - estimate(received) - shift, period=1)).max() < 1e-6


def test_a_batch_equals_a_loop():
    received = symbols(6)
    batch = np.array(noncircular_ml(received.reshape(2, 3, -1), **LINK)).reshape(2, 6)
    assert (
        pytest.approx(np.array([noncircular_ml(r.tolist(), **LINK) for r in received]), abs=1e-6)
        == batch.T
    )
    assert noncircular_ml(received[:0], **LINK).cfo.shape == (0,)


def test_circular_data_reduce_mlnc_to_mlc_and_silence_is_no_nan():
    found = noncircular_ml(symbols(5), pseudo_var=0, **LINK)
    assert found.cfo == pytest.approx(cyclic_prefix_ml(symbols(5), prefix=3), abs=1e-6)
    assert not found.phase.any()
    assert np.isfinite(noncircular_ml(np.zeros(15), **LINK)).all()


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("received", {"received": np.full(15, np.nan)}),
        ("received", {"received": np.ones(16)}),
        ("received", {"received": "text"}),
        ("prefix", {"prefix": 5}),
        ("prefix", {"prefix": 0}),
        ("prefix", {"prefix": 3.0}),
        ("noise_var", {"noise_var": -1}),
        ("pseudo_var", {"pseudo_var": 1.1}),
        ("grid_points", {"grid_points": 1}),
    ],
)
def test_bad_arguments(name, change):
    with pytest.raises(ValueError, match=name):
        noncircular_ml(**{"received": np.ones(15), **LINK, **change})


def test_both_equal_the_printed_formulas():
    for received in symbols(4):
        found = noncircular_ml(received, **LINK)
        cfo, phase = fusco.noncircular_ml(received, 3, 0.3)
        assert found.cfo == pytest.approx(cfo, abs=1e-5)
        assert wrap(found.phase - phase, period=np.pi) == pytest.approx(0, abs=1e-4)
        assert cyclic_prefix_ml(received, prefix=3) == pytest.approx(
            fusco.cyclic_prefix_ml([received], 3)
        )


def test_a_grid_search_returns_the_best_of_its_points():
    grid = np.arange(-5, 5) / 10
    turns = np.exp(-2j * np.pi * grid)
    for received in symbols(8) * np.exp(0.1j * np.arange(15)):
        a, c, d = fusco.sums(received, 3, 0.3, 1)
        best = grid[np.argmax((a * turns).real + abs(c + d * turns))]
        assert noncircular_ml(received, grid_points=10, **LINK).cfo == pytest.approx(best)


def stream(count, *, order=2, cfo=0.2, noise_var=0.01, prefix=16, channel=(1,), seed=0):
    """Return consecutive symbols of 64 subcarriers, one in each row."""
    rng = np.random.default_rng(seed)
    sent = ofdm_symbol(psk_symbols((count, 64), order=order, rng=rng), prefix=prefix).ravel()
    turned = apply_offset(apply_channel(sent, channel), cfo, subcarriers=64, phase=0.3)
    return add_noise(turned, noise_var=noise_var, rng=rng).reshape(count, -1)


def test_combining_equals_the_literal_sum_for_each_set():
    sets = symbols(24).reshape(2, 3, 4, -1)
    expected = [[fusco.cyclic_prefix_ml(one, 3) for one in row] for row in sets]
    assert cyclic_prefix_ml(sets, prefix=3, combine=True) == pytest.approx(np.array(expected))
    assert cyclic_prefix_ml(sets, prefix=3).shape == (2, 3, 4)
    assert cyclic_prefix_ml(sets[:0], prefix=3, combine=True).shape == (0, 3)


@pytest.mark.parametrize(("cfo", "noise_var"), [(0.49, 0.1), (-0.3, 5)], ids=["edge", "weak"])
def test_combining_is_right_where_the_average_is_wrong(cfo, noise_var):
    received = stream(2000, order=4, cfo=cfo, noise_var=noise_var)
    bound = noncircular_crb(subcarriers=64, prefix=16, noise_var=noise_var, pseudo_var=0).cfo
    combined = cyclic_prefix_ml(received, prefix=16, combine=True)
    assert abs(combined - cfo) < 4 * np.sqrt(bound / 2000)
    assert abs(cyclic_prefix_ml(received, prefix=16).mean() - cfo) > 0.1


def test_combining_meets_the_bound_divided_by_the_number_of_symbols():
    received = stream(8000, order=4, noise_var=0.1).reshape(1000, 8, -1)
    bound = noncircular_crb(subcarriers=64, prefix=16, noise_var=0.1, pseudo_var=0).cfo / 8
    errors = cyclic_prefix_ml(received, prefix=16, combine=True) - 0.2
    assert np.mean(errors**2) == pytest.approx(bound, rel=0.2)


@pytest.mark.parametrize(
    ("shape", "combine", "message"),
    [((150,), True, "reshape"), ((0, 15), True, "at least one row"), ((2, 15), 2, "combine")],
)
def test_bad_combinations(shape, combine, message):
    with pytest.raises(ValueError, match=message):
        cyclic_prefix_ml(np.ones(shape), prefix=3, combine=combine)


WRONG_CALLS = {
    "circular data": lambda count: (stream(count, order=4), {}),
    "multipath": lambda count: (stream(count, channel=[0.8, 0.6j]), {}),
    "no prefix": lambda count: (stream(count, prefix=0), {}),
    "wrong prefix": lambda count: (stream(count), {"prefix": 8}),
    "late timing": lambda count: (np.roll(stream(count), -2), {}),
    "subcarriers": lambda count: (np.fft.fft(stream(count), norm="ortho"), {}),
    "uncut stream": lambda count: (stream(count + 1).ravel(), {}),
}


@pytest.mark.parametrize("count", [1, 40])
@pytest.mark.parametrize("mistake", WRONG_CALLS)
def test_a_wrong_call_of_noncircular_ml_is_reported(mistake, count):
    received, change = WRONG_CALLS[mistake](count)
    with pytest.warns(ModelMismatchWarning, match="from the start of its prefix"):
        noncircular_ml(received, **{"prefix": 16, "noise_var": 0.01, **change})


@pytest.mark.parametrize(
    "received",
    [stream(40, prefix=0), stream(42).reshape(40, -1), np.roll(stream(40), -24)],
    ids=["no prefix", "wrong length", "wrong timing"],
)
def test_a_wrong_call_of_cyclic_prefix_ml_is_reported(received):
    with pytest.warns(ModelMismatchWarning, match="no better than noise"):
        cyclic_prefix_ml(received, prefix=16, combine=True)


@pytest.mark.parametrize("noise_var", [1e-12, 0.01, 0.3, 1, 10])
@pytest.mark.parametrize("prefix", [1, 16])
def test_right_calls_are_silent(noise_var, prefix):
    link = {"prefix": prefix, "noise_var": noise_var}
    received = stream(20, **link)
    faded = add_noise(
        0.05 * stream(1, prefix=prefix, noise_var=0),
        noise_var=noise_var,
        rng=np.random.default_rng(1),
    )
    with warnings.catch_warnings(record=True, action="always") as caught:
        for samples in [*received, received, 1000 * received, received / 1000, faded]:
            noncircular_ml(samples, **link)
            cyclic_prefix_ml(samples, prefix=prefix)
        noncircular_ml(stream(20, order=4, **link), pseudo_var=0, **link)
        echoes = stream(2000, order=4, channel=[0.8, 0.6j], **link)
        cyclic_prefix_ml(echoes, prefix=prefix, combine=True)
    assert not caught


def test_a_short_symbol_whose_partners_hold_no_signal_is_silent():
    # Equal data put all the energy into one sample, and leave only noise in the others.
    sent = ofdm_symbol(np.ones((20, 8)), prefix=2)
    received = add_noise(sent, noise_var=1e-6, rng=np.random.default_rng(0))
    with warnings.catch_warnings(record=True, action="always") as caught:
        noncircular_ml(received, prefix=2, noise_var=1e-6)
    assert not caught
