"""Offset and phase noise when the channel is known: Salim et al.'s problem."""
