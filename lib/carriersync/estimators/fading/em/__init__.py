"""Simon et al.'s expectation-maximisation: the estimator, and two functions that study it."""

from carriersync.estimators.fading.em.convergence import em_trajectory, q_function
from carriersync.estimators.fading.em.estimator import em_acquire

__all__ = ["em_acquire", "em_trajectory", "q_function"]
