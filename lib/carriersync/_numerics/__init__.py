"""Numerical routines that at least two of ``models``, ``estimators`` and ``bounds`` need."""
