"""Training data from a file: samples, samples with counts, or a density matrix.

The file is text, JSON or NumPy's .npy, told apart by content. Nothing in it is evaluated. As for
Hamiltonians, every line and column is used, is a comment, or is noted.
"""

import ast
import io
import json
import re
from collections import Counter
from pathlib import Path
from typing import Any

from dbtfd_compile.errors import InputError, LimitError
from dbtfd_compile.hamiltonians.readers.decoding import decode, quoted, without_comments
from dbtfd_compile.hamiltonians.readers.matrix_files import NPY, load_array
from dbtfd_compile.qbm.sample_tables import read_sample_table

MAX_BYTES = 16 * 2**20

_PRINTED_COUNTER = re.compile(r"\s*Counter\((.*)\)\s*", re.DOTALL)
_UNQUOTED_KEY = re.compile(r"(?<=[{,])\s*(0|[1-9][0-9]{0,20}|\([-0-9, ]{1,200}\))(?=\s*:)")


def read_data(path: Path, notes: dict[str, str]) -> object:
    """The file's content as the Python value that `train_qbm` takes for it.

    Args:
        path: The file.
        notes: Takes what was set aside or assumed.
    """
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read it: {error.strerror}. Give a readable file.") from None
    if len(content) > MAX_BYTES:
        raise LimitError(f"It is larger than {MAX_BYTES >> 20} MiB. Give each string's count.")
    if content.startswith(NPY):
        return load_array(io.BytesIO(content))
    text = without_comments(decode(content)[0])
    if counter := _PRINTED_COUNTER.fullmatch(text):
        return _read_json(counter[1])
    if text.lstrip().startswith(("[", "{")):
        return _read_json(text)
    return read_sample_table(text, notes)


def _read_json(text: str) -> object:
    """JSON, or a list or dictionary as Python prints it: with single quotes, or none on a key."""
    unquoted = {match[1] for match in _UNQUOTED_KEY.finditer(text)}

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[Any, Any]:
        if repeated := [key for key, n in Counter(key for key, _ in pairs).items() if n > 1]:
            raise InputError(f"{quoted(repeated[0])} is listed twice. Add its counts together.")
        return {ast.literal_eval(key) if key in unquoted else key: value for key, value in pairs}

    try:
        as_json = _UNQUOTED_KEY.sub(lambda match: f'"{match[1]}"', text).replace("'", '"')
        return json.loads(as_json, object_pairs_hook=without_repeats)
    except InputError:
        raise
    except (ValueError, SyntaxError, RecursionError) as error:
        raise InputError(f"It is not valid JSON: {error}. Mend it, or save it as CSV.") from None
