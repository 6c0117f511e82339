"""Where samples and cues go: BDF+ and EDF+ files, and LSL outlets."""
