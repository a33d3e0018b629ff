"""Blind estimates of the offset and the phase of one OFDM symbol: Fusco and Tanda's, and ours."""

from carriersync.estimators.noncircular.gaussian_ml import (
    CarrierEstimate,
    correlations,
    cyclic_prefix_ml,
    noncircular_ml,
)

__all__ = ["CarrierEstimate", "correlations", "cyclic_prefix_ml", "noncircular_ml"]
