"""From cues to a model: the protocol, fitting, validation and the report."""

import epoc_bci_moved  # noqa: F401
