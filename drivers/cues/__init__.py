"""What files and live sources share about cues: which columns hold them, which samples are cues, which are echoes."""
