"""Estimators of frequency offset, phase noise and channel."""

from carriersync.estimators.blind import CarrierEstimate, cyclic_prefix_ml, noncircular_ml

__all__ = ["CarrierEstimate", "cyclic_prefix_ml", "noncircular_ml"]
