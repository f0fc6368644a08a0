"""What the commands print. Results go to standard output, and everything else to standard error."""

import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from tasks.errors import SkerryError
from tasks.report.document.blocks import Document
from tasks.report.document.terminal import as_text


def _printable(text: str) -> str:
    """Text from a data file must not drive the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else " " for c in text)


def tell(message: str) -> None:
    print(_printable(message), file=sys.stderr, flush=True)


def show(*lines: str) -> None:
    print(_printable("\n".join(lines)))


def show_json(result: dict[str, Any]) -> None:
    print(json.dumps(result, indent=2, allow_nan=False))


@contextmanager
def json_on_failure(wanted: bool) -> Iterator[None]:
    try:
        yield
    except SkerryError as error:
        if wanted:
            show_json(error.summary or {"status": "failed", "message": str(error)})
        raise


def show_document(document: Document, result: dict[str, Any]) -> None:
    """It ends with where the result is kept."""
    show("", as_text(document))
    places = {"Run": "run_id", "Report": "report"}
    if kept := [
        f"{name:<8}{result[key] or 'none'}" for name, key in places.items() if key in result
    ]:
        show("", *kept)
