"""JSON, and the lists and dictionaries that Python prints, as plain data."""

import json
import re
from collections.abc import Iterable
from typing import Any

from dbtfd_compile.errors import InputError
from dbtfd_compile.hamiltonians.readers.decoding import quoted
from dbtfd_compile.hamiltonians.readers.terms import UNSIGNED, WRAPPER

LITERAL = re.compile(
    r"""\s*(?:\{|\[\s*[\[({"']|[\[(][^\])\n]{0,60},\s*["']|\(["']|\(?SparsePauliOp[.(])"""
)
"""How such data begins."""

# Rewriting tokens as JSON is many times quicker than Python's parser, and cannot run anything.
_TOKEN = re.compile(
    rf"""(?P<kept>"(?:[^"\\\n]|\\.)*+"?)
    |\('(?P<label>[IXYZ]++)',[ ]{WRAPPER}?\((?P<pair>[-+.0-9ej]++)\)\)
    |\((?P<factors>(?:\([0-9]++,[ ]?(?:'[XYZ]'|[01])\),?[ ]?)*+)\)(?=:)
    |(?:np\.str_\()'(?P<wrapped>[^'"\\\n]*+)'\)|'(?P<string>[^'"\\\n]*+)'
    |(?P<number>{WRAPPER}\([-+]?{UNSIGNED}\)|\([-+]?{UNSIGNED}\)|[-+]?{UNSIGNED})
    |(?P<word>SparsePauliOp(?:\.from_list|\.from_sparse_list)?\(|\bcoeffs=
        |True|False|None|\.\.\.|,(?=\s*+[\])}}])|[()])""",
    re.VERBOSE | re.IGNORECASE | re.ASCII,
)
_WORDS = {"(": "[", ")": "]", "true": "true", "false": "false", "none": "null"}
_QISKIT = re.compile(r"\s*(\()?SparsePauliOp[.\w]*\(")
_REAL_AS_COMPLEX = re.compile(r"(-?(?:0|[1-9][0-9]*)\.[0-9]+(?:e-[0-9]+)?)\+0j")
_GAP = re.compile(r"[\s,]*")


class _RepeatedKey(str):
    """A key that stays apart from the earlier one of its name, so that neither value is lost."""

    __eq__, __hash__ = object.__eq__, object.__hash__


def openfermion_label(factors: Iterable[tuple[str, str]]) -> str:
    """`[X0 Z1]` or `[1^ 0]`, from each factor's index and its letter or ladder action."""
    spelled = {"0": "{0}", "1": "{0}^"}
    words = (spelled.get(action, "{1}_{0}").format(index, action) for index, action in factors)
    return f"[{' '.join(words)}]"


def parse_literal(text: str, uncommented: str) -> tuple[Any, str]:
    """The data and the name of its format. Several values in a row give a list."""
    try:
        return _values(text), "JSON"
    except json.JSONDecodeError:
        pass
    try:
        data = _values(_TOKEN.sub(_as_json, uncommented))
    except json.JSONDecodeError as error:
        line = uncommented.split("\n", error.lineno)[error.lineno - 1]
        raise InputError(
            f"line {error.lineno}: Cannot read {quoted(line)} as JSON or a printed list "
            f"({error.msg.lower()}). Check that it is whole, and holds only labels and numbers."
        ) from None
    if not (qiskit := _QISKIT.match(uncommented)):
        return data, "printed list"
    if uncommented.count("SparsePauliOp") > 1:
        raise InputError("The text holds several SparsePauliOps. Print their sum, or keep one.")
    if qiskit[1] and len(data) == 2:  # The pair (operator, offset).
        data = {"terms": _qiskit_terms(data[0], uncommented), "offset": data[1]}
    else:
        data = _qiskit_terms(data, uncommented)
    return data, "Qiskit SparsePauliOp"


def _qiskit_terms(arguments: list[Any], text: str) -> Any:
    if len(arguments) == 2 and "from_" not in text:
        labels, coefficients = arguments
        return {"labels": labels if isinstance(labels, list) else [labels], "coeffs": coefficients}
    return arguments[0] if len(arguments) == 1 else arguments


def _values(text: str) -> Any:
    decoder = json.JSONDecoder(object_pairs_hook=_object)
    values = []
    at = len(text) - len(text.lstrip())
    while at < len(text):
        try:
            value, at = decoder.raw_decode(text, at)
        except json.JSONDecodeError:
            raise
        except (RecursionError, ValueError):
            raise InputError("The data is nested too deep, or has an enormous integer.") from None
        values.append(value)
        at = gap.end() if (gap := _GAP.match(text, at)) else at
    return values[0] if len(values) == 1 else values


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping: dict[str, Any] = {}
    for key, value in pairs:
        mapping[_RepeatedKey(key) if key in mapping else key] = value
    return mapping


def _as_json(match: re.Match[str]) -> str:
    kind = match.lastgroup or "kept"
    token = match[kind]
    if kind == "kept":
        return token
    if kind == "pair":  # A whole term of Qiskit's `to_list()` at once, for speed.
        real = _REAL_AS_COMPLEX.fullmatch(token)
        return f'["{match["label"]}", {real[1] if real else json.dumps(token)}]'
    if kind == "factors":  # A key of an OpenFermion operator's `terms`.
        return json.dumps(openfermion_label(re.findall(r"([0-9]+),[ ]?'?(\w)", token)))
    if kind != "word":
        return f'"{token}"'
    if token == "...":
        line = match.string.count("\n", 0, match.start()) + 1
        raise InputError(
            f"line {line}: The printout leaves terms out at '...'. Print op.to_list() instead."
        )
    if token.lower() in _WORDS:
        return _WORDS[token.lower()]
    return "[" if token.endswith("(") else ""
