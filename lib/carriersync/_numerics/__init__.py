"""Numerical routines that estimators and bounds share."""
