"""What a document is made of. All its text is plain: only a renderer writes markup."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

# Charts need NumPy, which commands such as `sql` start faster without.
if TYPE_CHECKING:
    from tasks.report.charts.chart import Chart


@dataclass(frozen=True)
class Link:
    text: str
    url: str


@dataclass(frozen=True)
class Code:
    """Shown as it is, and so fit to be copied."""

    text: str


@dataclass(frozen=True)
class Picked:
    """A text for each choice of the scenario picker, and perhaps the width of a bar."""

    texts: Sequence[str]
    widths: Sequence[str] = ()

    @property
    def text(self) -> str:
        return self.texts[0]


@dataclass(frozen=True)
class Badge:
    """A few words on how something stands, in the colour of their gravity."""

    text: str
    level: Literal["", "good", "doubt", "grave"]
    url: str


Span = str | Link | Code | Picked | Badge
Inline = Span | tuple[Span, ...]


@dataclass(frozen=True)
class Text:
    content: Inline
    style: Literal["", "verdict", "notice", "key"] = ""
    """A verdict stands out, a notice is set apart, and a key says how to read what is above it."""


@dataclass(frozen=True)
class Alert:
    content: Inline
    details: Sequence[Inline] = ()
    is_grave: bool = False
    id: str = ""


@dataclass(frozen=True)
class Bullets:
    content: Sequence[Inline]


@dataclass(frozen=True)
class Facts:
    content: Sequence[tuple[str, Inline]]
    style: Literal["facts", "outcomes", "provenance", "now"] = "provenance"


@dataclass(frozen=True)
class Listing:
    """Lines to be pasted into a file."""

    content: str


@dataclass(frozen=True)
class Table:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Inline]]
    text_columns: int = 1
    """The leading columns that hold words. The rest hold figures, and are set to the right."""
    style: str = "whole even"
    """Its classes in page.css."""

    @property
    def follows_picker(self) -> bool:
        return any(isinstance(cell, Picked) for row in self.rows for cell in row)


@dataclass(frozen=True)
class Instruction:
    clock: str
    kind: str
    mark: str
    text: str
    style: str
    table: Table | None = None
    """It belongs to the text, which leads in to it."""

    @property
    def row(self) -> tuple[str, str, str]:
        return self.clock, self.kind, f"{self.mark}: {self.text}" if self.mark else self.text


@dataclass(frozen=True)
class Instructions:
    content: Sequence[Instruction]
    header: Sequence[str]


@dataclass(frozen=True)
class Charts:
    content: Sequence[Chart]


@dataclass(frozen=True)
class Picker:
    """The scenarios that the charts and tables after it can show, the expected first."""

    content: Sequence[str]


@dataclass(frozen=True)
class Html:
    """Markup that is already safe."""

    content: str


@dataclass(frozen=True)
class Menu:
    content: Sequence[Link]
    here: str = ""
    """The address of the page that it is on."""


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]
    id: str = ""
    style: str = ""
    """With `fold`, a page shows only its title until that is opened. `fold open` starts open."""
    language: str = ""


@dataclass(frozen=True)
class OnPage:
    """For the page alone, and composed only if one is made. Elsewhere `instead` is shown."""

    compose: Callable[[], Iterable[Block]]
    instead: Sequence[Block] = ()


_PageOnly = Charts | Picker | Html | Menu
Shown = Text | Alert | Bullets | Facts | Listing | Table | Instructions | Section | _PageOnly
Block = Shown | OnPage


@dataclass(frozen=True)
class Document:
    title: str
    blocks: Sequence[Block]
    kicker: str = ""
    """What kind of result it is, above a page's title."""
    credit: str | None = None
    above: Sequence[Block] = ()
    """What a server puts before the title."""
    language: str = "en"

    def parts(self, *ids: str) -> list[Block]:
        """The sections and alerts with those ids, but none that is for the page alone."""
        every = walk(shown(self.blocks, on_page=False))
        return [each for each in every if isinstance(each, Section | Alert) and each.id in ids]


def warnings_alert(warnings: Sequence[str], *, is_grave: bool = False) -> Alert:
    title = {0: "", 1: "Warning"}.get(len(warnings), "Warnings")
    return Alert(title, warnings, is_grave, "warnings")


def spans(content: Inline) -> tuple[Span, ...]:
    return content if isinstance(content, tuple) else (content,)


def plain(content: Inline) -> str:
    return "".join(each if isinstance(each, str) else each.text for each in spans(content))


def shown(blocks: Iterable[Block], *, on_page: bool) -> Iterator[Shown]:
    """What a renderer is to show. A block with nothing in it is left out, title and all."""
    for block in blocks:
        if isinstance(block, OnPage):
            yield from shown(block.compose() if on_page else block.instead, on_page=on_page)
        elif isinstance(block, Section):
            if inner := list(shown(block.blocks, on_page=on_page)):
                yield replace(block, blocks=inner)
        elif isinstance(block, Table):
            yield from [block] if block.rows else []
        elif block.content and (on_page or not isinstance(block, _PageOnly)):
            yield block


def walk(blocks: Iterable[Block]) -> Iterator[Block]:
    for block in blocks:
        yield block
        if isinstance(block, Section):
            yield from walk(block.blocks)
