"""Offset, phase noise and channel from one training symbol: Lin et al.'s problem."""
