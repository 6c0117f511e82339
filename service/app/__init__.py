"""`epoc-bci app`: one page that leads from a headset and a wearer's profile to calibration and use."""
