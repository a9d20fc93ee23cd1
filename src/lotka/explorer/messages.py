"""What passes between the server and a worker: frames of bytes, each after its length.

The first frame to a worker is its pickled setup. After that a frame is a request in JSON, to which
exactly one frame of JSON comes back, or it is empty, and cancels the request before it.
"""

from __future__ import annotations

import base64
import json
import math
import struct
from collections.abc import Mapping
from typing import Any

LENGTH = struct.Struct("<Q")
CANCEL = b""


def framed(content: bytes) -> bytes:
    return LENGTH.pack(len(content)) + content


def failure(message: str, line: int = 0, column: int = 0) -> bytes:
    return json_bytes({"error": {"message": message, "line": line, "column": column}})


def json_bytes(document: object) -> bytes:
    """JSON, with null for a number that is not finite.

    An array is `{"doubles": BASE64}`: spelling its numbers out would take longer than solving ODEs.
    """
    return json.dumps(_plain(document), separators=(",", ":"), allow_nan=False).encode()


def _plain(value: Any) -> Any:
    if hasattr(value, "dtype"):  # the server has no other use for NumPy, so it is not imported
        if value.ndim:
            return {"doubles": base64.b64encode(value.astype("<f8").tobytes()).decode()}
        value = value.item()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, list | tuple) else value
