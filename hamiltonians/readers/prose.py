"""Whether a line is prose, and so may be set aside as a title.

A title has words, names no operator, and does not have the shape of the row below it. The line is
first reduced to a letter for each piece, so `Ising chain, J = 1` becomes `wws=n`:

    w  word       n  whole number    O  operator on numbered sites    * + =  arithmetic
    s  symbol     f  other number    L  label like those below it
    m  word that is a label, as XXZ  l  any other label               d  date, size or length
"""

import re

from dbtfd_compile.hamiltonians.readers.names import CONSTANT
from dbtfd_compile.hamiltonians.readers.terms import DENSE, INDEXED, REAL

_PIECE = re.compile(
    rf"""(?P<d>(?:\d{{1,4}}([-/.])\d\d?\2\d{{1,4}}(?:T[\d:.]+Z?)?|\d\d?:\d[\d:.]+|(?:19|20)\d\d
        |\d+(?:[ ]?[x*][ ]?\d+)+|\d-\d+\+*[gG]\**(?:\([\w,]+\))?
        |[Rr][ ,]{REAL}|{REAL}[ ]?(?i:[aå](?:ng\w*)?|bohrs?))(?!\w|\.\d))
    |(?P<m>(?:(?i:XY|XXZ|XYZ|XXX?(?=[ -](?:model|chain))|(?<=berg[ ])XXX|Z2(?=[ -][a-z]{{3}}))
        |(?<=\w[ ]\()Z2(?=\))|I|(?i:const(?:ant)?|identity|offset))(?![\w(]))
    |(?P<O>(?i:{INDEXED}(?!\w)|(?:[στ]|sigma|s(?=[^=]{{1,3}}(?:\d|s[xyz]\b)))[_^{{]*[xyz](?![a-rt-z]))
        |\[(?:[0-9 ]*\^[0-9^ ]*)?\])
    |(?P<L>(?:(?i:[ixyz]{{2,}})|(?<![a-z]\.[ ])[XYZ](?!\.[ -]?[A-Z]))(?![\w']))
    |(?P<w>[^\W\d]\w+(?:[-'.]\w+)*\(?|[^\W\d](?:/a)?)
    |(?P<n>\d++(?![.,/eE][-+]?\d))|(?P<f>(?i:{REAL})(?:[,/]\d+)?)|[-+*@⊗=]""",
    re.VERBOSE,
)
_SYMBOL = re.compile(
    r"(?i:.|[jhg]_?[xyz]{1,2}|(?:alpha|beta|gamma|delta|epsilon|theta|kappa|lambda|mu|phi|omega|pi)"
    r"(?:[_0-9].*)?|[a-uw-z]\d+\.\d.*|nan|inf|n/a|minus)|[a-z]{2,4}\("
)
# The line is cut off at a sign, opens a bracket of terms, or has two like factors, as in n0 n1.
_PART_OF_SUM = re.compile(
    r"\w *(?<![-*+])(?: [-+*]|\*)$(?<!\dG\*)|^[{<(\[]\W*(?:\d|[XYZI]+\b|Sparse)|\": .*\}$"
    r"|\b([a-z]+)\W?\d+[ *]+\1\W?\d+\b"
)
# With symbols for its couplings, a formula describes the terms below it.
_FORMULA = re.compile(r"\bH *=(?=.*(?:[Σ∑]|sum|\b[Jhg]\b))[^.]*[^-+*\s]$")
# A name and a decimal number, unless the name is that of a length, a version or a molecule.
_NAMED_NUMBER = re.compile(
    r"(?!(?i:.*(?:length|dist|version))|[RrdHN]\d?\b|[A-Z][a-z][A-Z])"
    r"(?:\w+ (?=\w+[,;|\t]))?\w+(\W+?)-?\d*[.,]\d+"
)


def is_prose(line: str, below: str = "", *, above_header: bool = False) -> bool:
    """Whether nothing in a line could be part of an operator.

    Args:
        line: The line, less any comment.
        below: The lines that follow it.
        above_header: Whether a header lies below it, so that it cannot be a damaged first term.
    """
    bare = line.strip(' \t,;"')
    if len(bare) > 1000 or _PART_OF_SUM.search(bare) or CONSTANT.search(bare):
        return False
    if not any(map(str.isalnum, bare)):  # A rule, unless it is a sign or a bracket of the sum.
        return not re.search(r"[(\[{]|^[-+ ]{1,2}$", bare)
    kinds = _kinds(_FORMULA.sub("formula", bare.strip("*= ")), below)
    # A parameter with its value and unit is no coefficient, and X = transverse is no term.
    kinds = re.sub(r"s+=\+?[nfd](?:s$)?|[Ll]=(?=w)", "d", kinds)
    words = kinds.count("w")
    if re.search(r"O|\*[Llm]|[Llm]\*|f[Ll]|[Ll]\+?f", kinds):
        return False
    if not words:
        return bool(re.fullmatch(r"m?(?:d|s\+?[nf])+|s" if above_header else "d+", kinds))
    if re.search(r"[n+=][Ll]|[Ll][n+=]", kinds) or (re.search("^L|L$", kinds) and not above_header):
        return words > 2
    if above_header:
        return True
    # Otherwise it may be a damaged first row: it begins as one, or is written as the next one is.
    named = _NAMED_NUMBER.fullmatch(bare)
    if named and re.match(rf"(?i)\s*(?:{INDEXED}|{DENSE}){re.escape(named[1])}", below):
        return False
    if re.match(r"\+?f|\+n|n[nf*]|nw[nf]$", kinds) or re.fullmatch(r"\d+[A-Z]\d+", bare):
        return False
    return words > 1 or not re.search(r"[Ll]|m\+?[nf]|[nf+=]m", kinds)


def holds_remarks(cells: list[str]) -> bool:
    """Whether a column is plain words, and no factors of its rows' terms."""
    kinds = {_kinds(cell[:1000], "") for cell in cells}
    return any("w" in k for k in kinds) and not any(re.search(r"^[+nf]|\*", k) for k in kinds)


def _kinds(line: str, below: str) -> str:
    kinds = ""
    for piece in _PIECE.finditer(line):
        text = piece[0]
        kind = piece.lastgroup or {"-": "+", "@": "*", "⊗": "*"}.get(text, text)
        stem = text.partition("-")[0]
        is_damaged_label = stem.isupper() and 2 * sum(map(stem.count, "IXYZ")) >= len(stem)
        if kind == "w" and re.search("[a-z0-9][IXYZ]{2,}$", text):
            kind = "l"  # A lost space or line break glued it to a word.
        elif kind == "w" and (is_damaged_label or _SYMBOL.fullmatch(text)):
            kind = "s"
        elif kind == "L" and not re.search(rf"(?i)(?<![a-z])[ixyz]{{{len(text)}}}\b", below):
            kind = "l"
        kinds += kind
    return kinds
