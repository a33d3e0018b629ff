"""Offset and a channel that changes within each symbol: Simon et al.'s problem."""
