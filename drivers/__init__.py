"""Where samples come from and go to: live sources, the ring buffer, file readers and the recorder."""

import epoc_bci_moved  # noqa: F401
