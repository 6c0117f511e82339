"""Learning from labels while decoding. The calibration never changes: labels teach a correction on top of it."""
