"""Bytes to text, and the comments that any text format may have."""

import codecs
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import TypeVar

from dbtfd_compile.errors import InputError

Item = TypeVar("Item")
MAX_LISTED = 200

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = (
    (rb"\xd0\xcf\x11\xe0", "an old or encrypted workbook. Save it as .xlsx or CSV"),
    (rb"PK\x03\x04|\x1f\x8b|BZh\d|\xfd7zXZ|(?s:.{257})ustar[\0 ]", "an archive. Unpack it first"),
    (
        rb"(?s)[()\xa8\xa9]\x02.{2,8}[A-Za-z]+Operator",
        "in OpenFermion's binary format, which is not safe to load. "
        "Save it with save_operator(..., plain_text=True)",
    ),
    (rb"\x80[\x02-\x05]", "a Python pickle, which could run code. Print the operator instead"),
    (rb"version https://git-lfs", "a Git LFS pointer. Fetch the file with `git lfs pull`"),
)
# Not Unicode normalisation, which would turn 10⁻³ into 10-3.
_PLAIN = {
    "-": "\u2212\u2010\u2011\u2012\u2013\u2014\ufe63\uff0d",
    " ": "\u00a0\u2002\u2003\u2007\u2009\u202f\u3000\f\v",
    '"': "\u201c\u201d\u201e",
    "'": "\u2018\u2019",
    "*": "\u00d7\u00b7\u22c5",
    "\n": "\r\u0085\u2028\u2029",
    "": "\ufeff\u200b\u200e\u200f\u2060\x1a",
} | {str(digit): chr(ord("\N{SUBSCRIPT ZERO}") + digit) for digit in range(10)}
# A spreadsheet's failed cell, such as #REF! or ####, is a fault and not a comment.
_HASH = r"#(?![A-Z/0]+[!?]|N/?[AV]\b|#++[,;\t])"
_QUOTED_CELL = r'(?<![^,;\t|\n])[ ]*+"(?:[^"]|"")*+"(?![^,;\t|\n ])'
_COMMENT = re.compile(
    rf"^[ \t]*+(?:\"?{_HASH}|//|%|!|```).*|(?P<kept>{_QUOTED_CELL})|[ \t](?:{_HASH}|//|!).*",
    re.MULTILINE,
)
_LINE = re.compile(r"^.*$", re.MULTILINE)


def decode(data: bytes) -> tuple[str, str]:
    """The text, with plain signs, spaces and line ends, and the encoding that it had."""
    for signature, what in _NOT_TEXT:
        if re.match(signature, data):
            raise InputError(f"The input is {what}.")
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise InputError(f"The input is not valid {encoding} text. Save it as UTF-8.") from None
        # Terms are ASCII but for dashes and hard spaces, on which the Windows code pages agree.
        text, encoding = data.decode("cp1252", errors="replace"), "a Windows code page"
    if "\0" in text:
        raise InputError("The input is binary, in no known format. Save it as text, JSON or CSV.")
    text = text.replace("\r\n", "\n")
    for plain, others in _PLAIN.items():
        for other in others:
            text = text.replace(other, plain)
    return text, encoding


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero in every other byte.
    even, odd = data[:400:2], data[1:400:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return "utf-8"


def without_comments(text: str) -> str:
    """The text less its comments. Every line keeps its number."""
    if not any(mark in text for mark in ("#", "//", "%", "!", "`")):
        return text
    return _COMMENT.sub(lambda match: match["kept"] or "", text)


def filled_lines(text: str) -> Iterator[tuple[int, int, str]]:
    """The number, offset and text of each line that holds more than spaces and separators."""
    for number, match in enumerate(_LINE.finditer(text), start=1):
        if match[0].strip(' \t,;"'):
            yield number, match.start(), match[0]


def quoted(text: object) -> str:
    """A piece of the input, short and safe enough for a one-line message."""
    shown = str(text).strip()
    return repr(shown if len(shown) <= 60 else shown[:57] + "...")


def listing(names: Iterable[str]) -> str:
    """Names to choose from, for a message."""
    shown = [repr(name[:200]) for name in islice(names, MAX_LISTED + 1)]
    return ", ".join(shown[:MAX_LISTED] + ["and more"] * (len(shown) > MAX_LISTED))


def only_one(chosen: list[Item], what: str, key: str | None, names: Iterable[str]) -> Item:
    """The one thing in a file that may be the Hamiltonian, or an error that lists their `names`."""
    if len(chosen) == 1:
        return chosen[0]
    cause = f"holds several {what}s" if chosen else f"has no {what} {quoted(key)}"
    raise InputError(f"The input {cause}. Add :KEY to the path, with one of {listing(names)}.")


def placed(place: str, error: InputError) -> InputError:
    """The same error, beginning with where it happened."""
    return type(error)(f"{place}: {error}")


@contextmanager
def at(place: str) -> Iterator[None]:
    """Begin any error within with where it happened."""
    try:
        yield
    except InputError as error:
        raise placed(place, error) from None
