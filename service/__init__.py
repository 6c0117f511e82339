"""The command line, the settings, the daemon, MQTT and the web page."""

import sys

# Started as a program, and not imported by one: no traceback for a Ctrl-C that comes before `cli.main` is reached.
if sys.argv[:1] == ["-m"] or any(word.endswith(("epoc-bci", "epoc-bci.exe")) for word in sys.argv[:1]):
    sys.excepthook = lambda kind, *details: None if kind is KeyboardInterrupt else sys.__excepthook__(kind, *details)

import epoc_bci_moved  # noqa: F401
