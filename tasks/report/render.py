"""A template as one file that needs nothing else, and can ask for nothing else."""

import hashlib
from base64 import b64encode
from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from tasks.files import write_atomically
from tasks.report import drawing
from tasks.report.figure import BACKDROPS, Figure

_FOLDER = Path(__file__).parent


def allowed(text: str) -> str:
    return f"'sha256-{b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"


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
    style, script = ((_FOLDER / name).read_text("utf-8") for name in ("page.css", "page.js"))
    policy = (
        f"default-src 'none'; style-src {allowed(style)}; script-src {allowed(script)}; "
        "img-src data:; base-uri 'none'; form-action 'none'"
    )
    environment.globals.update(
        style=style, script=script, policy=policy, drawing=drawing, backdrops=BACKDROPS
    )
    return environment


def rendered(template: str, figures: dict[str, list[Figure]], **context: Any) -> str:
    paints = {each.paint for group in figures.values() for one in group for each in one.series}
    hatched = sorted(paint for paint in paints if paint.variant)
    return _environment().get_template(template).render(context, figures=figures, hatched=hatched)


def write_html(path: Path, template: str, figures: dict[str, list[Figure]], **context: Any) -> None:
    write_atomically(path, rendered(template, figures, **context).encode(errors="replace"))
