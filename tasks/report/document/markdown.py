"""A document as Markdown, in which a user's text stays text in both of Prefect's UIs."""

import re
from collections.abc import Iterable, Iterator

from tasks.report.document.blocks import (
    Alert,
    Block,
    Bullets,
    Code,
    Document,
    Facts,
    Inline,
    Instructions,
    Link,
    Listing,
    Section,
    Table,
    Text,
    plain,
    shown,
    spans,
)

# The V1 UI shows character codes as they are typed, so what could be markup goes in a code span.
_WORD = re.compile(r"(?<![^\s(])`[^`\n]+`(?![^\s.,;:)])|\S+")
_MARKUP = re.compile(r"[\\`*\[\]<>|~@$]|&\S+;|://|www\.|(?<![^\W_])_|_(?![^\W_])|^#")
_STARTS_A_BLOCK = re.compile(r"[-+=:]+|\d+[.)]")
_WIDEST_CELL = 60


def as_markdown(document: Document) -> str:
    blocks = shown([*document.blocks, Text(document.credit or "")], on_page=False)
    return "\n\n".join(_paragraphs([Section(document.title, list(blocks))]))


def _paragraphs(blocks: Iterable[Block], level: int = 2) -> Iterator[str]:
    for block in blocks:
        if isinstance(block, Section | Table) and block.title:
            yield f"{'#' * level} {escaped(block.title)}"
        match block:
            case Section():
                yield from _paragraphs(block.blocks, level + bool(block.title))
            case Table():
                yield _table(block)
            case Text():
                yield _inline(block.content)
            case Alert():
                yield f"**{_inline(block.content)}**"
                yield from (f"- {_inline(each)}" for each in block.details)
            case Bullets():
                yield "\n".join(f"- {_inline(each)}" for each in block.content)
            case Facts():
                yield "\n".join(f"- {escaped(k)}: {_inline(text)}" for k, text in block.content)
            case Listing():
                yield "\n".join(f"    {line}" for line in block.content.splitlines())
            case Instructions():
                yield from _instructions(block)


def _instructions(block: Instructions) -> Iterator[str]:
    """Markdown cannot put a table in a table, so the lines are cut after each that has one."""
    rows = []
    for each in block.content:
        rows.append(each.row)
        if each.table or each is block.content[-1]:
            yield _table(Table("", block.header, rows, 3))
            yield from [_table(each.table)] if each.table else []
            rows = []


def _inline(content: Inline) -> str:
    parts = []
    for span in spans(content):
        if isinstance(span, Link):
            parts.append(f"[{escaped(span.text)}]({span.url})")
        else:
            parts.append(_code(span.text) if isinstance(span, Code) else escaped(plain(span)))
    return " ".join(parts)


def _code(text: str) -> str:
    fence = "`" * (1 + max(map(len, re.findall("`+", text)), default=0))
    pad = " " if "`" in text else ""
    return f"{fence}{pad}{' '.join(text.splitlines())}{pad}{fence}"


def _word(found: re.Match[str], starts_lines: bool) -> str:
    word = found[0]
    if re.fullmatch("`[^`]+`", word):
        return word
    is_first = starts_lines and found.start() == 0
    if _MARKUP.search(word) or (is_first and _STARTS_A_BLOCK.fullmatch(word)):
        # A sentence's stop is no part of a path or an address.
        body = word.rstrip(".,") if _MARKUP.search(word) else word
        return _code(body) + word[len(body) :]
    return word


def escaped(text: str, *, starts_lines: bool = True) -> str:
    """No links, tags, emphasis, lists or table cells."""
    lines = filter(None, map(str.strip, text.splitlines()))
    return "  \n".join(_WORD.sub(lambda found: _word(found, starts_lines), each) for each in lines)


def _cell(text: str) -> str:
    # A table is cut into cells before its code spans are read.
    line = " ".join(text.replace("\\|", "\\ |").split())
    return escaped(line, starts_lines=False).replace("|", "\\|")


def _table(table: Table) -> str:
    rows = [[plain(cell) for cell in row] for row in table.rows]
    # The V1 UI never wraps a cell, and hides what is too wide.
    if any(len(row[-1]) > _WIDEST_CELL for row in rows):
        items = [(" · ".join(filter(None, row[:-1])), " ".join(row[-1].split())) for row in rows]
        return "\n".join(
            f"- **{escaped(lead)}:** {escaped(text, starts_lines=False)}" for lead, text in items
        )
    sides = [":--" if n < table.text_columns else "--:" for n in range(len(table.header))]
    header, *body = ([_cell(cell) for cell in row] for row in (table.header, *rows))
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, sides, *body))
