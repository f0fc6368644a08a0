"""A document as one HTML file that needs nothing else, and can ask for nothing else."""

import hashlib
from base64 import b64encode
from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from tasks.files import write_atomically
from tasks.report.charts import drawing
from tasks.report.charts.chart import BACKDROPS, Chart
from tasks.report.charts.palette import Paint
from tasks.report.document.blocks import Charts, Document, shown, spans, walk

_FOLDER = Path(__file__).parents[1]


def as_html(
    document: Document,
    *,
    style: str = "",
    scripts: Sequence[str] = (),
    inline_styles: bool = False,
    has_forms: bool = False,
) -> str:
    """`style` and `scripts` name further files. Such a script may ask its own server for more."""
    css, js = _joined("document/page.css", style), _joined("document/page.js", *scripts)
    policy = {
        "default-src": "'none'",
        "style-src": "'unsafe-inline'" if inline_styles else _hashed(css),
        "script-src": _hashed(js),
        "connect-src": "'self'" if scripts else "'none'",
        "img-src": "data:",
        "base-uri": "'none'",
        "form-action": "'self'" if has_forms else "'none'",
    }
    above, blocks = (list(shown(each, on_page=True)) for each in (document.above, document.blocks))
    charts = (one for each in walk(blocks) if isinstance(each, Charts) for one in each.content)
    return rendered(
        "document/page.html.j2",
        document=document,
        above=above,
        blocks=blocks,
        hatched=_hatched(charts),
        style=css,
        script=js,
        policy="; ".join(map(" ".join, policy.items())),
    )


def write_html(path: Path, document: Document, **options: Any) -> None:
    write_atomically(path, as_html(document, **options).encode(errors="replace"))


def as_picture(chart: Chart, title: str) -> str:
    """A chart of stacks as one SVG file, for places that cannot show a page."""
    return rendered("document/picture.svg.j2", chart=chart, title=title, hatched=_hatched([chart]))


def rendered(template: str, **context: Any) -> str:
    return _environment().get_template(template).render(context)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(_FOLDER),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.globals.update(drawing=drawing, backdrops=BACKDROPS, spans=spans)
    environment.filters["kind"] = lambda block: type(block).__name__
    return environment


def _joined(*names: str) -> str:
    return "".join((_FOLDER / name).read_text("utf-8") for name in names if name)


def _hashed(text: str) -> str:
    return f"'sha256-{b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"


def _hatched(charts: Iterable[Chart]) -> list[Paint]:
    return sorted({each.paint for chart in charts for each in chart.series if each.paint.variant})
