"""JSON as people and other programs save it: in any usual encoding, and with numbers in quotes."""

import json
import re
from collections.abc import Collection
from typing import Any

from dbtfd_compile.errors import InputError

_NUMBER = re.compile(r"[-+]?(\d{1,30}(\.\d*)?|\.\d+)([eE][-+]?\d+)?", re.ASCII)


def parse_json(content: bytes) -> Any:
    """The value in a file's bytes. A key that stands twice is refused."""
    try:
        text = content.decode(json.detect_encoding(content))
    except UnicodeDecodeError:  # Only names go beyond ASCII, so no code page changes a number.
        text = content.decode("latin-1")
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"Not valid JSON at {place}: {error.msg}.") from None
    except InputError:
        raise
    except (RecursionError, ValueError):
        raise InputError("The JSON is nested too deeply, or has an endless number.") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    entry: dict[str, Any] = {}
    for key, value in pairs:
        if key in entry:
            raise InputError(f"The key '{key:.80}' stands twice in one object. Keep one.")
        entry[key] = value
    return entry


def unquoted(value: Any, texts: Collection[str] = ()) -> Any:
    """`value` with each number taken out of its quotes, except under the keys `texts`."""
    if isinstance(value, dict):
        return {key: item if key in texts else unquoted(item, texts) for key, item in value.items()}
    if isinstance(value, list):
        return [unquoted(item, texts) for item in value]
    if isinstance(value, str) and (match := _NUMBER.fullmatch(value.strip())):
        return int(value) if match[0].lstrip("+-").isdigit() else float(value)
    return value
