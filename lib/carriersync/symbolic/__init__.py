"""Derive the Cramér-Rao bound for a model of your own, as a formula or as a number.

Write the model with SymPy, get its Fisher information matrix, and pass that to `bound`. This needs
the ``symbolic`` extra. ``notebooks/beyond/derive_gallery.ipynb`` has twelve short examples.

| Your data are | Their information matrix comes from |
|---|---|
| A signal in white Gaussian noise | `information` |
| Any Gaussian vector, whose covariance may be unknown too | `gaussian_information` |
| One observation of any other density | `density_information` |

The matrices of independent data add. If some unknowns are random, the hybrid bound takes two more
steps: first `average` the data's matrix over them, and then add `prior_information`.

**Declare your symbols.** Parameters are real, such as ``sympy.Symbol("phi", real=True)``; write a
complex unknown as ``a + I * b``. Any other symbol is taken to be complex unless it is declared real
or positive, which makes formulas far longer and slower. An index that starts at 0 is
``integer=True, nonnegative=True``, and not positive.

**Formulas or numbers.** A formula holds for general values of its symbols. At a special value, such
as two equal frequencies or no damping, it can be 0/0, and near one it can cancel badly in floating
point. There, and wherever a formula is too long to read, give ``at={symbol: value}`` to the
function that makes the matrix. It puts the numbers in first, and works with 60 digits. A matrix of
numbers keeps those digits for `bound`; use ``.evalf(4)`` to read it. Floats in a model give floats.

**Failures.** Every failure is a ``ValueError`` that names the cause. A call gives up after 18 s.
The environment variable ``CARRIERSYNC_SYMBOLIC_SECONDS`` sets another limit.
"""

from importlib.util import find_spec

if find_spec("sympy") is None:
    raise ModuleNotFoundError("install carriersync's 'symbolic' extra, for SymPy", name="sympy")

from carriersync.symbolic.bounds import bound
from carriersync.symbolic.densities import average, density_information, prior_information
from carriersync.symbolic.matrices import gaussian_information, information

__all__ = [
    "average",
    "bound",
    "density_information",
    "gaussian_information",
    "information",
    "prior_information",
]
