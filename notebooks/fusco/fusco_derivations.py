"""What Fusco and Tanda's derivations need beside their mathematics: notation, and library calls."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import sympy as sp
from scipy.optimize import minimize_scalar

from carriersync.bounds import CarrierBound
from carriersync.estimators import CarrierEstimate, noncircular_ml
from carriersync.estimators.noncircular.gaussian_ml import correlations
from carriersync.models.noncircular import likelihood_weights
from carriersync.study import algebra
from carriersync.study.derivation import Symbolic

Draw = Callable[[np.random.Generator], dict[Any, Any]]


class Re(sp.Function):  # type: ignore[misc]
    """A real part that is typeset as such. A check multiplies it out, as does ``doit``."""

    def doit(self, **hints: Any) -> Symbolic:
        value = self.args[0].doit()
        return (value + sp.conjugate(value)) / 2

    def _latex(self, printer: Any) -> str:
        return rf"\Re\left[{printer._print(self.args[0])}\right]"


class Star(sp.Function):  # type: ignore[misc]
    """A conjugate that is typeset with the paper's star."""

    def doit(self, **hints: Any) -> Symbolic:
        return sp.conjugate(self.args[0].doit())

    def _latex(self, printer: Any) -> str:
        return rf"{printer._print(self.args[0])}^{{\ast}}"


class Power(sp.Function):  # type: ignore[misc]
    """A squared modulus that is typeset as such."""

    def doit(self, **hints: Any) -> Symbolic:
        value = self.args[0].doit()
        return value * sp.conjugate(value)

    def _latex(self, printer: Any) -> str:
        return rf"\lvert {printer._print(self.args[0])}\rvert^2"


class Named(sp.Symbol):  # type: ignore[misc]
    """An abbreviation. It is typeset by its name, and a check puts in what it stands for."""

    value: Symbolic

    def doit(self, **hints: Any) -> Symbolic:
        return self.value.doit()


def named(name: str, value: Symbolic) -> Symbolic:
    """Return an abbreviation for ``value``."""
    symbol = Named(name)
    symbol.value = value
    return symbol


def starred(expression: Symbolic) -> Symbolic:
    """Write each conjugate with a star, for display."""
    return expression.replace(sp.conjugate, Star)


def inverse_and_determinant(
    matrix: Symbolic, gamma: Symbolic, eps: Symbolic
) -> tuple[Symbolic, Symbolic]:
    """Invert a matrix in gamma, its conjugate and exp(j 2 pi eps), treating each as a symbol."""
    turn, gamma_star = sp.symbols("t g")
    plain = matrix.subs({sp.conjugate(gamma): gamma_star, eps: sp.log(turn) / (2 * sp.pi * sp.I)})
    back = {gamma_star: sp.conjugate(gamma), turn: sp.exp(2 * sp.pi * sp.I * eps)}
    inverse = algebra.inverse(plain).applyfunc(sp.factor)
    return inverse.xreplace(back), sp.factor(algebra.determinant(plain)).xreplace(back)


def without_powers(exponent: Symbolic, samples: Sequence[Any]) -> Symbolic:
    """Drop from a sum the terms in a sample's squared modulus."""
    powers = [x * sp.conjugate(x) for x in samples]
    return sum(term for term in sp.Add.make_args(exponent) if not term.has(*powers))


def coefficients(form: Symbolic, samples: Sequence[Any]) -> list[Any]:
    """List a quadratic form's coefficient for each product of two samples or their conjugates."""
    stars = sp.symbols(f"s:{len(samples)}")
    plain = form.doit().xreplace(dict(zip(map(sp.conjugate, samples), stars, strict=True)))
    unknowns = [*samples, *stars]
    polynomial = sp.ring(unknowns, sp.EXRAW)[0](plain)
    products = [
        x * y for at, x in enumerate(polynomial.ring.gens) for y in polynomial.ring.gens[at:]
    ]
    return [polynomial.coeff(product) for product in products]


def as_cosine(real_part: Symbolic) -> Symbolic:
    """Write the real part of a positive multiple of one complex exponential as a cosine."""
    modulus, rotation = sp.powsimp(real_part.args[0].doit()).as_independent(sp.exp)
    return modulus * sp.cos(sp.expand(rotation.exp / sp.I))


def peak(cosine: Symbolic, unknown: Symbolic) -> Symbolic:
    """Return where a positive multiple of one cosine is largest: where its argument is zero."""
    (wave,) = cosine.atoms(sp.cos)
    if not (cosine / wave).is_positive:
        raise ValueError(f"{cosine} is not a positive multiple of a cosine")
    (place,) = sp.solve(wave.args[0], unknown)
    return sp.expand(place)


def leading_term(ratio: Symbolic, variable: Symbolic) -> Symbolic:
    """Return what a ratio of polynomials tends to as ``variable`` grows."""
    above, below = (sp.Poly(part, variable) for part in sp.fraction(sp.together(ratio)))
    return sp.factor(above.LC() / below.LC()) * variable ** (above.degree() - below.degree())


def symbol_draw(rho: Symbolic, b: Symbolic, eps: Symbolic, samples: Sequence[Any]) -> Draw:
    """Make a draw of the signal's share, a complex b, an offset and arbitrary samples."""

    def draw(rng: np.random.Generator) -> dict[Any, Any]:
        values = algebra.complex_normal(rng, len(samples))
        pseudo_var = rng.uniform(0.2, 1) * np.exp(1j * rng.uniform(-3, 3))
        settings = {rho: rng.uniform(0.2, 0.95), b: pseudo_var, eps: rng.uniform(-0.5, 0.5)}
        return settings | dict(zip(samples, values, strict=True))

    return draw


def library_likelihood(prefix: int) -> Callable[..., float]:
    """Make a function of a `symbol_draw` that gives (9) from the library's sums and weights."""

    def likelihood(rho: float, gamma: complex, cfo: float, *samples: complex) -> float:
        weights = likelihood_weights(len(samples) - prefix, prefix, 1 / rho - 1, gamma)
        a, c, d = correlations(np.array(samples), prefix, weights)
        rotation = np.exp(-2j * np.pi * cfo)
        inside = a * rotation + np.conj(gamma) * (c + d * rotation)
        return float(weights.scale / rho * inside.real)

    return likelihood


def library_estimate(prefix: int) -> Callable[..., CarrierEstimate]:
    """Make a function of a `symbol_draw` that calls `noncircular_ml`. It ignores the offset."""

    def estimate(rho: float, b: complex, _: float, *samples: complex) -> CarrierEstimate:
        return noncircular_ml(samples, prefix=prefix, noise_var=1 / rho - 1, pseudo_var=b)

    return estimate


def best_offset(height: Callable[..., Any]) -> Callable[..., float]:
    """Make a function of a `symbol_draw` that finds the offset at which ``height`` is largest."""

    def search(rho: float, b: complex, _: float, *samples: complex) -> float:
        def depth(cfo: Any) -> Any:
            return -height(rho, b, cfo, *samples).real

        offsets = np.arange(-100, 100) / 200
        near = offsets[depth(offsets).argmin()]
        found = minimize_scalar(depth, bracket=(near - 0.005, near, near + 0.005)).x
        return float(found - round(found))

    return search


def link_draw(symbols: Sequence[Any], modulus: float | None = None) -> Draw:
    """Make a draw of N, L, the SNR and |b|. The last is below 1, unless ``modulus`` fixes it."""

    def draw(rng: np.random.Generator) -> dict[Any, Any]:
        sizes = 2.0 * rng.integers(16, 200), float(rng.integers(1, 16))
        chosen = rng.uniform(0.1, 0.95) if modulus is None else modulus
        return dict(zip(symbols, [*sizes, 10 ** rng.uniform(-1, 3), chosen], strict=True))

    return draw


def library_bounds(function: Callable[..., CarrierBound], count: int) -> Callable[..., Any]:
    """Make a function of a `link_draw` that returns the first ``count`` of a library's bounds."""

    def bounds(size: float, prefix: float, snr: float, modulus: float) -> Any:
        # Only the modulus of b should matter, so the library is given an angle too.
        b = modulus * np.exp(0.7j)
        found = function(subcarriers=int(size), prefix=int(prefix), noise_var=1 / snr, pseudo_var=b)
        return found[:count]

    return bounds
