"""From cues to a model: the protocol, fitting, validation and the report."""
