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

from carriersync import _exports
from carriersync._warnings import ModelMismatchWarning as ModelMismatchWarning
from carriersync.estimators.fading import em as _em
from carriersync.estimators.fading.acquisition import Acquisition as Acquisition
from carriersync.estimators.fading.batch_map import FadingEstimate as FadingEstimate
from carriersync.estimators.fading.batch_map import map_acquire as map_acquire
from carriersync.estimators.fading.em import em_acquire as em_acquire
from carriersync.estimators.fading.em import em_trajectory as em_trajectory
from carriersync.estimators.fading.em import q_function as q_function
from carriersync.estimators.fading.kalman_smoother import SmoothedStates as SmoothedStates
from carriersync.estimators.fading.kalman_smoother import kalman_smoother as kalman_smoother
from carriersync.estimators.fading.kalman_tracker import TrackedFrame as TrackedFrame
from carriersync.estimators.fading.kalman_tracker import (
    extended_kalman_track as extended_kalman_track,
)
from carriersync.estimators.fading.kalman_tracker import kalman_track as kalman_track
from carriersync.estimators.fading.newton import newton_acquire as newton_acquire
from carriersync.estimators.fading.successive_detection import (
    successive_detect as successive_detect,
)
from carriersync.estimators.known_signal.ecm import ecm as ecm
from carriersync.estimators.known_signal.ecm import phase_filter as phase_filter
from carriersync.estimators.known_signal.joint_map import joint_map as joint_map
from carriersync.estimators.known_signal.matched_filter import (
    PhaseNoiseEstimate as PhaseNoiseEstimate,
)
from carriersync.estimators.known_signal.small_angle_map import (
    SmallAngleEstimate as SmallAngleEstimate,
)
from carriersync.estimators.known_signal.small_angle_map import (
    known_channel_map as known_channel_map,
)
from carriersync.estimators.noncircular.decisions import decision_directed as decision_directed
from carriersync.estimators.noncircular.gaussian_ml import CarrierEstimate as CarrierEstimate
from carriersync.estimators.noncircular.gaussian_ml import cyclic_prefix_ml as cyclic_prefix_ml
from carriersync.estimators.noncircular.gaussian_ml import noncircular_ml as noncircular_ml
from carriersync.estimators.tone.autocorrelation import fitz as fitz
from carriersync.estimators.tone.autocorrelation import luise_reggiannini as luise_reggiannini
from carriersync.estimators.tone.autocorrelation import mengali_morelli as mengali_morelli
from carriersync.estimators.tone.maximum_likelihood import rife_boorstyn as rife_boorstyn
from carriersync.estimators.tone.maximum_likelihood import tikhonov_ml as tikhonov_ml
from carriersync.estimators.tone.phase_steps import kay as kay
from carriersync.estimators.tone.phase_steps import mean_phase_step as mean_phase_step
from carriersync.estimators.training.jcpce import jcpce as jcpce
from carriersync.estimators.training.modified_jcpce import modified_jcpce as modified_jcpce
from carriersync.estimators.training.modified_jcpce import (
    moose_least_squares as moose_least_squares,
)
from carriersync.estimators.training.moose import moose as moose
from carriersync.estimators.training.moose import weighted_moose as weighted_moose
from carriersync.estimators.training.phase_solvers import ChannelEstimate as ChannelEstimate

__all__ = _exports.public_names(globals())

# Copies of released figure notebooks import this module by its former name.
sys.modules[f"{__name__}.fading_em"] = _em
