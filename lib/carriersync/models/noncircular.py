"""The weights in the likelihood of one noncircular symbol. Fusco and Tanda, (9) to (14).

The symbol is one of orthogonal frequency-division multiplexing (OFDM), and its time samples are
correlated in two ways. Each sample of the cyclic prefix has a *copy* N samples later. And if the
data are noncircular, b = E[a^2] != 0, each sample resembles the conjugate of its *mirror image*,
the sample that lies as far from the end of the prefix on the other side (counting modulo N). For
Gaussian data, the log-likelihood is a weighted sum of products of such partners. Throughout,
rho = SNR / (1 + SNR) is the signal's share of the received power, and c2 is the constant (13).
"""

from typing import NamedTuple

from carriersync import _checks


class Weights(NamedTuple):
    """The weights from which the likelihood and its Fisher information matrix are built."""

    scale: float
    """The factor in front of the whole sum: rho c2."""
    copies: float
    """The weight of a prefix sample times its copy: 1 - rho |b|^2."""
    triples: float
    """The weight of either of those two times their common mirror image: 1 - rho."""
    pairs: float
    """The weight of any other sample times its mirror image: rho / (c2 (1 - rho^2 |b|^2))."""


def likelihood_weights(
    subcarriers: int, prefix: int, noise_var: float, pseudo_var: complex
) -> Weights:
    """Check the model's conditions and return its weights, for a signal of power 1."""
    if subcarriers % 2:
        raise ValueError(f"the number of subcarriers must be even, but is {subcarriers}")
    if subcarriers <= 2 * _checks.count("prefix", prefix):
        raise ValueError(f"prefix ({prefix}) must be under half the subcarriers ({subcarriers})")
    noise_var = _checks.positive("noise_var", noise_var)
    modulus = abs(_checks.number("pseudo_var", pseudo_var))
    if modulus > 1 + 1e-12:
        raise ValueError(f"pseudo_var cannot exceed 1 in modulus, but is {pseudo_var}")

    # As printed, the denominator of (13) is a small difference of large terms when rho nears 1.
    # Written in 1 - rho and 1 - |b|^2, each factor is a sum of positive terms, which keeps digits.
    rho = 1 / (1 + noise_var)
    noise_share = noise_var / (1 + noise_var)  # 1 - rho
    circularity = max(1 - modulus**2, 0)  # 1 - |b|^2
    triple_denominator = noise_share * (noise_share * (1 + 2 * rho) + 2 * rho**2 * circularity)
    pair_denominator = noise_share * (1 + rho) + rho**2 * circularity  # 1 - rho^2 |b|^2
    return Weights(
        scale=2 * rho**2 / triple_denominator,
        copies=noise_share + rho * circularity,
        triples=noise_share,
        pairs=triple_denominator / (2 * pair_denominator),
    )
