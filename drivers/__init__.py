"""Where samples come from and go to: live sources, the ring buffer, file readers and the recorder."""
