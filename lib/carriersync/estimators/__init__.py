"""Estimators of frequency offset, phase noise and channel."""

from carriersync.estimators.blind import CarrierEstimate, cyclic_prefix_ml, noncircular_ml
from carriersync.estimators.detection import successive_detect
from carriersync.estimators.fading_em import em_acquire
from carriersync.estimators.fading_search import FadingEstimate, map_acquire, newton_acquire
from carriersync.estimators.fading_training import Acquisition
from carriersync.estimators.joint_channel import (
    ChannelEstimate,
    jcpce,
    modified_jcpce,
    moose_least_squares,
)
from carriersync.estimators.kalman import SmoothedStates, kalman_smoother
from carriersync.estimators.known_signal import PhaseNoiseEstimate
from carriersync.estimators.phase_tracking import ecm, phase_filter
from carriersync.estimators.posterior_mode import joint_map
from carriersync.estimators.repeated import moose, weighted_moose
from carriersync.estimators.small_angle import SmallAngleEstimate, known_channel_map
from carriersync.estimators.tone_phase import (
    fitz,
    kay,
    luise_reggiannini,
    mean_phase_step,
    mengali_morelli,
)
from carriersync.estimators.tone_search import rife_boorstyn, tikhonov_ml
from carriersync.estimators.tracking import TrackedFrame, extended_kalman_track, kalman_track

__all__ = [
    "Acquisition",
    "CarrierEstimate",
    "ChannelEstimate",
    "FadingEstimate",
    "PhaseNoiseEstimate",
    "SmallAngleEstimate",
    "SmoothedStates",
    "TrackedFrame",
    "cyclic_prefix_ml",
    "ecm",
    "em_acquire",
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
    "rife_boorstyn",
    "successive_detect",
    "tikhonov_ml",
    "weighted_moose",
]
