"""The pages that the process serves on loopback: guided calibration, and the daemon live."""
