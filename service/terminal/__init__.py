"""What people read in a terminal."""

from epoc_bci_moved import former_names

__getattr__ = former_names(__name__)
