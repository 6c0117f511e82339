"""The daemon: its loop, the feeds that give it samples, and what it keeps and reports."""

from epoc_bci_moved import former_names

__getattr__ = former_names(__name__)
