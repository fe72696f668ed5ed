"""The tokens of a sum: numbers, labels and marks. A label is a whole product, such as `X0 Z1`."""

import re
from collections.abc import Iterator

from dbtfd_compile.errors import InputError
from dbtfd_compile.hamiltonians.readers.decoding import quoted
from dbtfd_compile.hamiltonians.readers.terms import BRACKETED, DENSE, INDEXED, NUMBER

_LABEL = rf"(?>{BRACKETED}|{INDEXED}|{DENSE}|(?:constant|const|identity|offset)\b)"
_TOKEN = re.compile(
    rf"""(\s*+)(?:
        (?P<number>{NUMBER})
        |(?P<label>{_LABEL}|\({_LABEL}?\))
        |(?P<mark>[-+*/@⊗():=])
        |(?P<other>\w++|\S)
        |(?P<end>\Z))""",
    re.VERBOSE | re.IGNORECASE | re.ASCII,
)
# The tokens of a usual term at once. After a sign or a new line comes a number with a point and
# then a label; or a line holds a label and then a number.
_NUMBER_FIRST = re.compile(
    rf"""(?P<joint>\s*+[-+]\s++|[ \t]*+\n\s*+)(?P<number>(?=[-(]*+[0-9]++\.){NUMBER})[ ]\*?[ ]?
    (?P<label>{_LABEL}|\({_LABEL}\))(?=[ ]*+\n|[ ][-+]\s)""",
    re.VERBOSE | re.IGNORECASE | re.ASCII,
)
_NUMBER_LAST = re.compile(
    rf"(?P<joint>\n)(?P<label>{_LABEL})[ \t]++(?P<number>{NUMBER})(?=\n\w)",
    re.IGNORECASE | re.ASCII,
)
_END_OF_LINE = re.compile(r"[ \t]*+(?:\n|\Z)")
# The end of `2.X0` is a label, and no file's extension.
_FILE_OR_MODEL = re.compile(
    r".*\.(?!(?-i:[IXYZ][IXYZ0-9_]*)$)[a-z]\w*(?::.*)?$|.*[/\\][^\W\d]|[\w -]+:.*=", re.IGNORECASE
)
_ARITHMETIC = re.compile(r"[*@\[]|\s[-+=]\s|^[-+]?[0-9.]+\s")


class Scanner:
    """Steps through the tokens of a text.

    Attributes:
        kind: `number`, `label`, `other`, `end`, or a mark itself, such as `+`.
        token: The text of the current token. A number includes a sign that touches it.
        gap: The white space before it.
        before: The text of the token before it.
        offset: Where it begins.
    """

    def __init__(self, text: str) -> None:
        self.text, self.offset = text, 0
        self.kind = self.token = self.gap = self.before = ""
        self._matches = _TOKEN.finditer(text)
        self.take()

    def usual_terms(self, *, number_last: bool) -> Iterator[re.Match[str]]:
        """Move past a run of the usual terms, and give the joint, number and label of each."""
        end = start = self._match.start()
        usual = _NUMBER_LAST if number_last else _NUMBER_FIRST
        while match := usual.match(self.text, end):
            end, self.token, self.offset = match.end(), match[3], match.start("number")
            yield match
        if end > start:
            self._matches = _TOKEN.finditer(self.text, end)
            self.take()

    def take(self) -> str:
        """Move on, and return the token that was current."""
        self.before = self.token
        self._match = match = next(self._matches)
        kind = match.lastgroup or "end"
        self.gap, self.token = match.group(1, kind)
        self.kind, self.offset = self.token if kind == "mark" else kind, match.end(1)
        return self.before

    @property
    def at_new_line(self) -> bool:
        """Whether the token before the current one was the last on its line."""
        return self.kind == "end" or "\n" in self.gap

    def ends_line(self) -> bool:
        """Whether the current token is the last on its line."""
        return _END_OF_LINE.match(self.text, self._match.end()) is not None

    def line_of(self, offset: int) -> int:
        return self.text.count("\n", 0, offset) + 1

    def unreadable(self, why: str, offset: int | None = None) -> InputError:
        """The error for the text at `offset`, or at the current token. It moves `offset` there."""
        at = self.offset = self.offset if offset is None else offset
        start = max(self.text.rfind("\n", 0, at) + 1, at - 40)
        shown = quoted(self.text[start : at + 80].partition("\n")[0])
        return InputError(f"Cannot read {shown}. {why}.")


def is_written_out(text: str) -> bool:
    """Whether an argument is a sum itself, and not a mistyped name of a file or a model."""
    if text.lstrip().startswith(("{", "[")):
        return True
    if _FILE_OR_MODEL.match(text[:1000]):
        return False
    tokens = [match for match in _TOKEN.finditer(text[:1000]) if match.lastgroup != "end"]
    labels = [match["label"] for match in tokens if match["label"]]
    capitals = [label for label in labels if label != label.lower() or label.startswith("[")]
    if any(match["other"] for match in tokens):
        return bool(capitals and _ARITHMETIC.search(text))
    if len(tokens) == 1:
        return any(map(str.isdigit, "".join(capitals)))
    return bool(capitals or (labels and _ARITHMETIC.search(text)))
