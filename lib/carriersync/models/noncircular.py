"""The weights of the likelihood of a noncircular OFDM symbol. Fusco and Tanda, (9) to (14)."""

from typing import NamedTuple

from carriersync import _checks


class Weights(NamedTuple):
    """What the likelihood and its Fisher matrix are built from."""

    scale: float
    """rho c2."""
    copies: float
    """1 - rho |b|^2: weighs a prefix sample against its copy."""
    triples: float
    """1 - rho: weighs either of those against their mirror image."""
    pairs: float
    """rho / (c2 (1 - rho^2 |b|^2)): weighs every other sample against its mirror image."""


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

    # As printed, (13) cancels badly when rho nears 1. In terms of 1 - rho and 1 - |b|^2, every
    # factor is a sum of positive terms.
    rho, rest, slack = 1 / (1 + noise_var), noise_var / (1 + noise_var), max(1 - modulus**2, 0)
    determinant = rest * (rest * (1 + 2 * rho) + 2 * rho**2 * slack)
    return Weights(
        scale=2 * rho**2 / determinant,
        copies=rest + rho * slack,
        triples=rest,
        pairs=determinant / (2 * (rest * (1 + rho) + rho**2 * slack)),
    )
