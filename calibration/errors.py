"""Failures whose message is written for the user: it names the cause and the remedy."""


class CalibrationError(Exception):
    """The recordings or the protocol cannot give a model."""
