"""Small pieces of symbolic algebra that the derivations of Lin et al. share."""

from collections.abc import Sequence
from typing import Any

import sympy as sp


def average(polynomial: Any, variables: Sequence[Any], covariance: Any) -> Any:
    """Average a polynomial of degree at most 2 over real, zero-mean random variables."""
    if isinstance(polynomial, sp.MatrixBase):
        return polynomial.applyfunc(lambda entry: average(entry, variables, covariance))
    mean = 0
    for powers, coefficient in sp.Poly(polynomial, *variables, domain="EX").terms():
        factors = [index for index, power in enumerate(powers) for _ in range(power)]
        if len(factors) > 2:
            raise ValueError(f"{polynomial} has a degree above 2")
        if len(factors) != 1:
            mean += coefficient * (covariance[tuple(factors)] if factors else 1)
    return sp.expand(mean)


def symmetric(name: str, size: int) -> Any:
    """Return a general real symmetric matrix."""
    return sp.Matrix(
        size, size, lambda i, k: sp.Symbol(f"{name}_{min(i, k)}{max(i, k)}", real=True)
    )


def hermitian(size: int) -> Any:
    """Return a general Hermitian matrix."""
    signs = sp.Matrix(size, size, lambda i, k: sp.sign(k - i))
    return symmetric("p", size) + sp.I * signs.multiply_elementwise(symmetric("q", size))


def dft(size: int) -> Any:
    """Return the paper's unitary DFT matrix F."""
    entries = sp.Matrix(size, size, lambda i, k: sp.exp(-2 * sp.pi * sp.I * i * k / size))
    return entries / sp.sqrt(size)


def recursion_covariance(size: int, correlation: Any, first: Any, step: Any) -> Any:
    """Return the covariance of theta[n] = correlation theta[n - 1] + step[n].

    ``first`` is the variance of theta[0], and ``step`` that of each later step.
    """
    sums = sp.Matrix(size, size, lambda n, k: correlation ** (n - k) if k <= n else 0)
    return (sums * sp.diag(first, *[step] * (size - 1)) * sums.T).expand()
