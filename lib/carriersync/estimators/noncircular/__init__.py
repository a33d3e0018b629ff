"""Blind estimates of the offset and the phase of one OFDM symbol: Fusco and Tanda's, and ours."""
