"""Checking the samples of OFDM symbols, and warning if they lack the correlations of the model.

OFDM is orthogonal frequency-division multiplexing. `carriersync.models.noncircular` explains the
terms "copy" and "mirror image".
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betainc

from carriersync import _checks
from carriersync._types import ComplexArray
from carriersync.estimators.mismatch import rows_to_check, warn_mismatch

_LEAST_PRODUCTS = 256
"""With this many products of a prefix sample and its copy, a signal at -3 dB stands well clear."""
_LEAST_CORRELATION = 0.75
"""Partners fit the model if they show this share of the correlation that it predicts."""
_CHANCE = 1e-6
"""A shortfall counts only if noise would cause it less often than this."""


def checked_symbols(received: ArrayLike, prefix: int) -> ComplexArray:
    """Check samples whose last axis has room for a prefix and its copy."""
    received = _checks.samples("received", received, length=2)
    if 2 * _checks.count("prefix", prefix) > received.shape[-1]:
        raise ValueError(
            f"prefix ({prefix}) and its copy do not fit in received ({received.shape[-1]} samples)"
        )
    return received


def check_prefixes(groups: ComplexArray, prefix: int) -> None:
    """Warn if the prefixes of (..., symbols, L + N) samples match their copies only by chance."""
    groups = groups.reshape(-1, *groups.shape[-2:])
    groups = groups[rows_to_check(len(groups))]
    rows, symbols, _ = groups.shape
    # Rows may differ in offset, so their evidence adds up only as the root of their number.
    if symbols * prefix * np.sqrt(rows) < _LEAST_PRODUCTS:
        return
    products = (groups[..., :prefix].conj() * groups[..., -prefix:]).reshape(rows, -1)
    by_chance = np.vecdot(products, products).real
    if not by_chance.all():
        return
    # For unrelated samples, each row's ratio has mean 1 and standard deviation 1.
    ratio = abs(products.sum(axis=-1)) ** 2 / by_chance
    if ratio.mean() < 1 + 3 / np.sqrt(rows):
        warn_mismatch(
            "The prefixes match their copies no better than noise would, so the estimate is "
            "probably wrong.\nEach row of received must be the time samples of one symbol, from "
            "the start of its prefix. Check that the prefix has not been removed, the symbol "
            "length and timing, and that there is a signal."
        )


def check_mirror_images(body: ComplexArray, noise_var: float, ideal: float) -> None:
    """Warn if half of the (rows, N) samples resemble their mirror images less than (6) says."""
    body, pairs = body[rows_to_check(len(body))], body.shape[-1] // 2 - 1
    first, second = body[:, 1 : pairs + 1].conj(), body[:, : -pairs - 1 : -1]
    energy = np.vecdot(first, first).real + np.vecdot(second, second).real + 1e-300
    found = np.minimum(2 * abs(np.vecdot(first, second)) / energy, 1)
    # Noise scales the correlation by rho, and by more where these samples happen to be weak.
    expected = ideal * (1 - noise_var / (energy / (2 * pairs)).clip(noise_var, 1 + noise_var))
    # The sums and the differences of n Gaussian partners are independent. Once each is scaled by
    # its expected energy, the sums' share of the total has the beta distribution B(n, n).
    share = (1 + found) * (1 - expected) / (2 * (1 - found * expected) + 1e-300)
    unlike = (found < _LEAST_CORRELATION * expected) & (betainc(pairs, pairs, share) < _CHANCE)
    if 2 * np.count_nonzero(unlike) >= max(len(body), 1):
        warn_mismatch(
            "The samples resemble their mirror images far less than pseudo_var says, so "
            "the estimate is probably wrong.\nFor circular data (QPSK, QAM) or a multipath "
            "channel, use cyclic_prefix_ml. Each row of received must be the time samples of one "
            "symbol, from the start of its prefix, and noise_var must not be understated."
        )
