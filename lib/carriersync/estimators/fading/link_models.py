"""What a receiver assumes of its link, as arrays with one row for all frames or one for each."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from carriersync._types import ComplexArray, FloatArray
from carriersync.models.fading.basis_expansion import basis_expansion
from carriersync.models.fading.link import FadingLink


class LinkModels(NamedTuple):
    """The state-space model (17) of Simon et al., for B links. A state has n = L Nc numbers."""

    basis: FloatArray
    """(N, Nc): the polynomials, which all links share."""
    response: ComplexArray
    """(B, L, N): each path's phase on each subcarrier."""
    covariance: FloatArray
    """(B, Nc, Nc): that of the coefficients of a path of unit power."""
    stationary: ComplexArray
    """(B, n, n): the covariance of the whole state."""
    transition: ComplexArray
    """(B, n, n): the matrix that predicts a state from the one before."""
    innovation: ComplexArray
    """(B, n, n): the covariance of that prediction's error."""


def checked_links(link: FadingLink | Sequence[FadingLink]) -> Sequence[FadingLink]:
    """Check one link, or a list of links that can share a batch."""
    links = link if isinstance(link, Sequence) else [link]
    if not links or not all(isinstance(one, FadingLink) for one in links):
        raise ValueError(f"link must be a FadingLink or a list of them, not {link!r}")
    if len({(x.subcarriers, x.prefix, x.paths, x.continuous_phase) for x in links}) > 1:
        raise ValueError("a list of links may differ only in delays, powers and doppler")
    return links


def check_one_link_each(links: Sequence[FadingLink], batch: tuple[int, ...]) -> None:
    """Check that several links come with as many frames."""
    if len(links) > 1 and batch != (len(links),):
        raise ValueError(f"link lists {len(links)} links, but the batch has shape {batch}")


def _path_by_path(scales: FloatArray, blocks: ArrayLike) -> ComplexArray:
    """Put each block (B, Nc, Nc) on a diagonal, once for each of its scales (B, L)."""
    whole = np.einsum("bl,lm,bde->bldme", scales, np.eye(scales.shape[1]), np.asarray(blocks))
    return np.asarray(whole.reshape(len(whole), -1, whole[0, ..., 0, 0].size), dtype=np.complex128)


def link_models(links: Sequence[FadingLink], functions: int) -> LinkModels:
    """Fit `basis_expansion` to each link, and stack the results."""
    models = [basis_expansion(link, functions=functions) for link in links]
    powers = np.array([link.powers for link in links])
    covariance = np.array([model.covariance for model in models])
    return LinkModels(
        basis=models[0].basis,
        response=np.array([link.delay_response().T for link in links]),
        covariance=covariance,
        stationary=_path_by_path(powers, covariance),
        transition=_path_by_path(np.ones_like(powers), [model.transition for model in models]),
        innovation=_path_by_path(powers, [model.innovation for model in models]),
    )
