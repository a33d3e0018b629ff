"""Bounds on the offset of pilots under phase noise: Barbieri and Colavolpe's problem."""
