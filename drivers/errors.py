"""Failures whose message is written for the user: it names the cause and the remedy."""


class DriverError(Exception):
    """A file or a source cannot be used as it is, and trying again will not help."""


class SourceUnavailable(DriverError):
    """The source is not there now, but may appear: worth trying again."""


class SourceCrashed(DriverError):
    """A source's library failed in a way that we do not know. A new process may fare better."""


class LibraryMissing(DriverError):
    """A compiled library that one kind of source needs cannot be loaded here. The other sources work without it."""
