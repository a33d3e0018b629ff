"""Simon et al.'s fast-fading link, and the receiver's approximation of it."""
