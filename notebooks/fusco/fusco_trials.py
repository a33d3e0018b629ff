"""The samples of `problems.Noncircular`, for a caller who has a noise variance and no SNR."""

import numpy as np
from numpy.typing import NDArray

from carriersync.problems import Noncircular


def received_symbols(
    rng: np.random.Generator,
    count: int,
    *,
    subcarriers: int,
    prefix: int,
    noise_var: float,
    cfo: float,
    phase: float,
    pseudo_var: float = 1,
) -> NDArray[np.complex128]:
    """Draw (1). The data are BPSK for b = 1, and a rectangular four-point constellation below."""
    problem = Noncircular(
        subcarriers=subcarriers, prefix=prefix, cfo=cfo, phase=phase, pseudo_var=pseudo_var
    )
    return np.array(problem.draw(count, snr_db=-10 * np.log10(noise_var), rng=rng).known.received)
