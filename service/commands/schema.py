"""`epoc-bci schema`."""

import json
from typing import Annotated

import typer

from service.errors import ServiceError


def schema(
    topic: Annotated[
        str | None,
        typer.Argument(metavar="TOPIC", help="Such as decision or request/anchor. Default: all, by topic."),
    ] = None,
) -> None:
    """Print the JSON Schemas of the payloads."""
    from service.messages import json_schemas

    schemas = json_schemas()
    if topic is not None and topic not in schemas:
        raise ServiceError(f"there is no topic {topic!r}; choose from {', '.join(schemas)}")
    print(json.dumps(schemas[topic] if topic else schemas, indent=2))
