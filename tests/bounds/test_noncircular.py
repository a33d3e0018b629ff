import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from carriersync.bounds import noncircular_crb, noncircular_crb_asymptote, noncircular_mcrb
from oracles import noncircular as fusco


@pytest.mark.parametrize(("size", "prefix"), [(4, 1), (16, 7), (64, 5)])
@pytest.mark.parametrize(("b", "noise_var"), [(1, 1), (1, 0.01), (0.6j, 0.1)])
def test_equals_slepian_bangs(size, prefix, b, noise_var):
    expected = np.diag(np.linalg.inv(fusco.slepian_bangs(size, prefix, noise_var, b)))
    found = noncircular_crb(subcarriers=size, prefix=prefix, noise_var=noise_var, pseudo_var=b)
    assert found == pytest.approx(expected, rel=1e-6)
    assert found == pytest.approx(fusco.crb(size, prefix, noise_var, b), rel=1e-9)


@pytest.mark.parametrize("b", [1, -1j, 0.6, 0])
def test_the_asymptotes_are_the_printed_ones(b):
    found = noncircular_crb_asymptote(subcarriers=64, prefix=5, noise_var=0.02, pseudo_var=b)
    assert found == pytest.approx(fusco.crb_asymptote(64, 5, 0.02, b))


def test_circular_data_bound_only_the_offset():
    found = noncircular_crb(subcarriers=16, prefix=2, noise_var=0.1, pseudo_var=0)
    assert found == pytest.approx((1 / fusco.slepian_bangs(16, 2, 0.1, 0)[0, 0], np.inf))


@pytest.mark.parametrize("b", [1, 0.6, 0])
def test_keeps_its_digits_up_to_the_asymptote(b):
    link = {"subcarriers": 2**22, "prefix": 3, "noise_var": 1e-14, "pseudo_var": b}
    assert noncircular_crb(**link) == pytest.approx(
        noncircular_crb_asymptote(**link), rel=1e-4, abs=0
    )


@given(noise_var=st.floats(1e-6, 1e3), b=st.floats(0.01, 1), prefix=st.integers(1, 15))
def test_never_rises_with_snr(noise_var, b, prefix):
    link = {"subcarriers": 32, "prefix": prefix, "pseudo_var": b}
    worse, better = (noncircular_crb(noise_var=noise_var / k, **link) for k in (1, 2))
    assert np.less(better, worse).all()


@pytest.mark.parametrize("bound", [noncircular_crb, noncircular_crb_asymptote])
@pytest.mark.parametrize("change", [{"subcarriers": 15}, {"prefix": 8}, {"noise_var": 0}])
def test_bad_arguments(bound, change):
    with pytest.raises(ValueError, match=next(iter(change))):
        bound(**{"subcarriers": 16, "prefix": 2, "noise_var": 1, **change})


@pytest.mark.parametrize(("size", "prefix"), [(4, 0), (5, 1), (6, 2)])
def test_the_bound_for_known_data_inverts_the_mean_information_of_all_bpsk_symbols(size, prefix):
    every = np.array(list(itertools.product([1, -1], repeat=size)))
    mean = np.mean([fusco.known_data_information(data, prefix, 0.3) for data in every], axis=0)
    found = noncircular_mcrb(subcarriers=size, prefix=prefix, noise_var=0.3)
    assert found == pytest.approx(np.diag(np.linalg.inv(mean)))


@pytest.mark.parametrize("b", [0, 0.6, 1])
@pytest.mark.parametrize("noise_var", [1e-4, 1, 100])
@pytest.mark.parametrize(("size", "prefix"), [(4, 1), (256, 1), (256, 127)])
def test_knowing_gaussian_data_lowers_their_bound(b, noise_var, size, prefix):
    link = {"subcarriers": size, "prefix": prefix, "noise_var": noise_var}
    assert np.less(noncircular_mcrb(**link), noncircular_crb(**link, pseudo_var=b)).all()


@pytest.mark.parametrize("bad", [{"subcarriers": 1}, {"prefix": -1}, {"noise_var": -1}])
def test_the_bound_for_known_data_refuses_bad_input(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        noncircular_mcrb(**{"subcarriers": 8, "prefix": 1, "noise_var": 1} | bad)
