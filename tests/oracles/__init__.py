"""Slow, literal transcriptions of the papers. They share no code with the library."""
