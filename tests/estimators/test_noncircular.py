import numpy as np
import pytest
import scipy.optimize
from hypothesis import given
from hypothesis import strategies as st

from carriersync.estimators import cyclic_prefix_ml, noncircular_ml
from carriersync.models import add_noise, apply_offset, ofdm_symbol, psk_symbols, wrap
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
    ],
)
def test_bad_arguments(name, change):
    with pytest.raises(ValueError, match=name):
        noncircular_ml(**{"received": np.ones(15), **LINK, **change})
