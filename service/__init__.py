"""The command line, the settings, the daemon, MQTT and the web page."""

import epoc_bci_moved  # noqa: F401
