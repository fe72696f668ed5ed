"""Markdown tables, and writing them into the pages that show them."""

from collections.abc import Iterable, Sequence
from pathlib import Path

DOCS = Path(__file__).parent.parent / "docs"


def markdown(header: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def write_section(page: str, name: str, text: str) -> None:
    """Replace what stands between `<!-- name -->` and `<!-- /name -->` in a page of the docs."""
    path = DOCS / page
    opening, closing = f"<!-- {name} -->", f"<!-- /{name} -->"
    before, rest = path.read_text(encoding="utf-8").split(opening)
    _, after = rest.split(closing)
    path.write_text(f"{before}{opening}\n{text}\n{closing}{after}", encoding="utf-8")


def span(values: Iterable[int]) -> str:
    """The least and the most of some counts."""
    least, *_, most = sorted(list(values) * 2)
    return f"{least:,}" + f" to {most:,}" * (most > least)
