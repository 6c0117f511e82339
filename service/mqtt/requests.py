"""Checks a request from the broker, has it carried out, and words the response."""

from collections.abc import Callable

from pydantic import ValidationError

from decoding.errors import ModelError
from service.messages import REQUESTS, Request, Response

LARGEST_BYTES = 1024


class _AnyRequest(Request, extra="ignore"):
    """Finds the transaction of a request that is otherwise wrong."""


def answer(name: str, payload: bytes, control: Callable[[str, Request], None]) -> Response:
    if len(payload) > LARGEST_BYTES:
        return Response(status="error", error=f"a request has at most {LARGEST_BYTES} bytes")
    payload, transaction = payload.strip() or b"{}", None
    try:
        transaction = _AnyRequest.model_validate_json(payload).transaction
        if name in REQUESTS:
            control(name, REQUESTS[name].model_validate_json(payload))
            return Response(status="ok", transaction=transaction)
        problem = f"there is no such request; choose from {', '.join(REQUESTS)}"
    except ValidationError as error:
        fault = error.errors()[0]
        problem = f"{fault['loc'][0] if fault['loc'] else 'the payload must be a JSON object'}: {fault['msg']}"
        if fault["type"] == "value_error":  # a sentence of our own
            problem = fault["msg"].removeprefix("Value error, ")
    except (ModelError, OSError) as error:
        problem = str(error)
    return Response(status="error", error=problem, transaction=transaction)
