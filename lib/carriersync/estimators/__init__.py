"""Estimators of frequency offset, phase noise and channel.

The same five families divide ``models``, ``estimators``, ``bounds`` and the tests:

| Family | Problem | Paper |
|---|---|---|
| `tone` | The offset of known single-carrier pilots under phase noise | Barbieri and Colavolpe |
| `noncircular` | Offset and phase of an OFDM symbol whose data are unknown | Fusco and Tanda |
| `training` | Offset, phase noise and channel from one training symbol | Lin et al. |
| `known_signal` | Offset and phase noise when the channel is known | Salim et al. |
| `fading` | Offset and a channel that changes within each symbol | Simon et al. |

OFDM is orthogonal frequency-division multiplexing. Import every estimator from this package.
Those of the ``fading`` family take values on the subcarriers, and all others take samples in time.
"""

import sys

from carriersync.estimators.fading import em as _em
from carriersync.estimators.fading.acquisition import Acquisition
from carriersync.estimators.fading.batch_map import FadingEstimate, map_acquire
from carriersync.estimators.fading.em import em_acquire, em_trajectory, q_function
from carriersync.estimators.fading.kalman_smoother import SmoothedStates, kalman_smoother
from carriersync.estimators.fading.kalman_tracker import (
    TrackedFrame,
    extended_kalman_track,
    kalman_track,
)
from carriersync.estimators.fading.newton import newton_acquire
from carriersync.estimators.fading.successive_detection import successive_detect
from carriersync.estimators.known_signal.ecm import ecm, phase_filter
from carriersync.estimators.known_signal.joint_map import joint_map
from carriersync.estimators.known_signal.matched_filter import PhaseNoiseEstimate
from carriersync.estimators.known_signal.small_angle_map import (
    SmallAngleEstimate,
    known_channel_map,
)
from carriersync.estimators.mismatch import ModelMismatchWarning
from carriersync.estimators.noncircular.decisions import decision_directed
from carriersync.estimators.noncircular.gaussian_ml import (
    CarrierEstimate,
    cyclic_prefix_ml,
    noncircular_ml,
)
from carriersync.estimators.tone.autocorrelation import fitz, luise_reggiannini, mengali_morelli
from carriersync.estimators.tone.maximum_likelihood import rife_boorstyn, tikhonov_ml
from carriersync.estimators.tone.phase_steps import kay, mean_phase_step
from carriersync.estimators.training.jcpce import jcpce
from carriersync.estimators.training.modified_jcpce import modified_jcpce, moose_least_squares
from carriersync.estimators.training.moose import moose, weighted_moose
from carriersync.estimators.training.phase_solvers import ChannelEstimate

__all__ = [
    "Acquisition",
    "CarrierEstimate",
    "ChannelEstimate",
    "FadingEstimate",
    "ModelMismatchWarning",
    "PhaseNoiseEstimate",
    "SmallAngleEstimate",
    "SmoothedStates",
    "TrackedFrame",
    "cyclic_prefix_ml",
    "decision_directed",
    "ecm",
    "em_acquire",
    "em_trajectory",
    "extended_kalman_track",
    "fitz",
    "jcpce",
    "joint_map",
    "kalman_smoother",
    "kalman_track",
    "kay",
    "known_channel_map",
    "luise_reggiannini",
    "map_acquire",
    "mean_phase_step",
    "mengali_morelli",
    "modified_jcpce",
    "moose",
    "moose_least_squares",
    "newton_acquire",
    "noncircular_ml",
    "phase_filter",
    "q_function",
    "rife_boorstyn",
    "successive_detect",
    "tikhonov_ml",
    "weighted_moose",
]

# Copies of released figure notebooks import this module by its former name.
sys.modules[f"{__name__}.fading_em"] = _em
