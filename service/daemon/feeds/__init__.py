"""Where the daemon's samples come from: a headset or a recording."""
