"""Failures whose message is written for the user: it names the cause and the remedy."""


class ServiceError(Exception):
    """A setting, a broker or a port cannot be used as given."""


class PassingError(ServiceError):
    """One that may pass by itself, so that a restart is worth trying."""
