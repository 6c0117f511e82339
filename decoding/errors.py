"""Failures whose message is written for the user: it names the cause and the remedy."""


class ModelError(Exception):
    """A model cannot be read, or does not fit the signal it is given."""
