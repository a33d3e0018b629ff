"""Lower bounds on the estimators' errors."""

from carriersync.bounds.noncircular import CarrierBound, noncircular_crb, noncircular_crb_asymptote

__all__ = ["CarrierBound", "noncircular_crb", "noncircular_crb_asymptote"]
