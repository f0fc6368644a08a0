"""A document as plain text, as readable in a log or a pipe as in a terminal."""

from collections.abc import Iterable, Iterator
from textwrap import TextWrapper

from tasks.report.document.blocks import (
    Alert,
    Block,
    Bullets,
    Document,
    Facts,
    Instructions,
    Listing,
    Section,
    Table,
    Text,
    plain,
    shown,
)

WIDTH = 100


def as_text(document: Document) -> str:
    body = "\n".join(_spaced(shown(document.blocks, on_page=False)))
    return "\n\n".join(filter(None, [document.title, body, document.credit]))


def table_lines(table: Table) -> list[str]:
    """Plain columns, never cut to the terminal's width."""
    rows = [[plain(cell) for cell in row] for row in (table.header, *table.rows)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * width for width in widths])
    return [
        "  ".join(
            cell.ljust(width) if column < table.text_columns else cell.rjust(width)
            for column, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    ]


def _spaced(blocks: Iterable[Block]) -> Iterator[str]:
    """With a blank line between them, but none within a run of alerts."""
    before = None
    for block in blocks:
        is_run = isinstance(before, Alert) and isinstance(block, Alert) and not block.details
        if before and not is_run:
            yield ""
        yield from _lines(block)
        before = block


def _lines(block: Block) -> Iterator[str]:
    if isinstance(block, Section | Table) and block.title:
        yield block.title
    match block:
        case Section():
            yield from _spaced(block.blocks)
        case Table():
            yield from (f"  {line}" for line in table_lines(block))
        case Text():
            yield _wrapped(plain(block.content))
        case Alert():
            # Not wrapped, so that a search of a log finds the whole of it.
            yield plain(block.content) if block.details else f"  ! {plain(block.content)}"
            yield from (f"  ! {plain(each)}" for each in block.details)
        case Bullets():
            yield from (_wrapped(plain(each), "  - ") for each in block.content)
        case Facts():
            width = max(len(label) for label, _ in block.content)
            yield from (f"  {label:<{width}}  {plain(text)}" for label, text in block.content)
        case Listing():
            yield block.content.rstrip()
        case Instructions():
            rows = [each.row for each in block.content]
            clocks, kinds = (max(len(row[column]) for row in rows) for column in (0, 1))
            for (clock, kind, text), each in zip(rows, block.content, strict=True):
                yield _wrapped(text, lead := f"  {clock:<{clocks}}  {kind:<{kinds}}  ")
                for line in table_lines(each.table) if each.table else ():
                    yield f"{' ' * len(lead)}  {line}"


def _wrapped(text: str, lead: str = "  ") -> str:
    """A figure and its unit are joined by a space at which no line breaks."""
    wrapper = TextWrapper(WIDTH, break_long_words=False, break_on_hyphens=False)
    wrapper.initial_indent, wrapper.subsequent_indent = lead, " " * len(lead)
    return wrapper.fill(text)
