"""Rewrites the reference tables of site-file.md and store.md from the code: `make docs`."""

from pathlib import Path

from solver.inputs.time_windows import Outage
from tasks.ingest.keys.source import Origin, Source
from tasks.schedule.state_file import StateFile
from tasks.site.model import Site
from tasks.site.refusals import models_in
from tasks.site.sizing import Candidates
from tasks.store.schema import BOOKKEEPING, TABLES
from tasks.store.views import VIEWS

MARK = "<!-- Everything below is written by `make docs`. -->\n"


def _default(field):
    if field.is_required():
        return "required"
    value = field.default
    if field.default_factory or value in (None, ()):
        return ""
    if isinstance(value, bool):
        return f"`{str(value).lower()}`"
    return f"`{value:.4g}`" if isinstance(value, float) else f"`{value}`"


def _sections(title, model, skipped=()):
    rows, nested = [], []
    for key, field in model.model_fields.items():
        inner = next(models_in(field.annotation), None)
        if key not in skipped and field.description:
            rows.append(f"| `{key}` | {_default(field)} | {' '.join(field.description.split())} |")
        is_repeat = (inner is Outage and title != "diesel") or inner is Candidates
        if inner and not is_repeat and (not issubclass(inner, Origin) or model is Site):
            nested.append((key if title.startswith("Top") else f"{title}.{key}", inner))
    yield "\n".join([f"### {title}", "", "| Key | Default | Meaning |", "|---|---|---|", *rows])
    for path, inner in nested:
        if inner is Outage:
            yield from _sections("outages, of any device", inner)
        elif inner is Source:
            yield from _sections("demand, and every source", inner)
        else:
            yield from _sections(
                path, inner, Source.model_fields if issubclass(inner, Source) else ()
            )


def site_file():
    return [
        "## Keys",
        *_sections("Top level", Site),
        "## Keys of a state file",
        *_sections("Top of the file", StateFile),
    ]


def store():
    views = [f"| `{view.name}` | {view.comment} |" for view in VIEWS]
    parts = ["## Views", "\n".join(["| View | Holds |", "|---|---|", *views]), "## Tables"]
    for table in [*TABLES.values(), *BOOKKEEPING]:
        rows = [f"| `{each.name}` | {each.type} | {each.comment} |" for each in table.columns]
        parts += [f"### {table.name}", table.comment]
        parts.append("\n".join(["| Column | Type | Meaning |", "|---|---|---|", *rows]))
    return parts


def pages():
    for name, parts in (("site-file.md", site_file()), ("store.md", store())):
        path = Path(__file__).with_name(name)
        yield (
            path,
            path.read_text("utf-8").partition(MARK)[0] + MARK + "\n" + "\n\n".join(parts) + "\n",
        )


if __name__ == "__main__":
    for path, text in pages():
        path.write_text(text, "utf-8")
