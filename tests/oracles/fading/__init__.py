"""Simon et al., transcribed literally."""
