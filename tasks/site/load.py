"""A site file, read, overridden and checked; and the examples that `skerry init` offers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

from tasks.errors import BadInput
from tasks.files import write_atomically
from tasks.site.document import YamlDocument, read_document
from tasks.site.model import SITE_VERSION, Site
from tasks.site.refusals import parse_settings, refusal


@dataclass(frozen=True)
class SiteFile:
    site: Site
    path: Path
    text: str
    overrides: tuple[str, ...]


def bundled() -> Path:
    return Path(str(files("skerry_data")))


def load_site(
    path: Path | str | None, overrides: Sequence[str] = (), *, with_sources: bool = True
) -> SiteFile:
    """With no path, the demo."""
    path = Path(path).expanduser() if path else bundled() / "sites" / "demo.yaml"
    document = read_document(path)
    document.override(overrides)
    version = str(document.data.get("version", ""))
    if version.isdecimal() and int(version) > SITE_VERSION:
        # Its other keys may be right for that version, so they are not listed as errors.
        raise BadInput(
            f"{path} has version {version}, and this skerry reads version {SITE_VERSION}. "
            "Upgrade skerry."
        )
    site = parse_settings(Site, document)
    if with_sources and (missing := list(site.missing_sources())):
        raise refusal(document, [((), fault) for fault in missing])
    return SiteFile(site, path.absolute(), document.text, tuple(overrides))


def stored_site(path: str, text: str, overrides: Sequence[str] | None) -> Site | None:
    """The site as a past run had it. None if this release would refuse that file."""
    try:
        document = YamlDocument(path, text)
        document.override(overrides or ())
        return parse_settings(Site, document)
    except BadInput:
        return None


def load_sites(paths: Sequence[Path | str | None], overrides: Sequence[str] = ()) -> list[SiteFile]:
    return distinct([load_site(path, overrides) for path in paths])


def distinct(files: Sequence[SiteFile]) -> list[SiteFile]:
    """Several sites for one home, where each is known by its name."""
    named: dict[str, SiteFile] = {}
    for file in files:
        if (other := named.setdefault(file.site.name, file)) is not file:
            raise BadInput(
                f"{other.path} and {file.path} both have the `name` {file.site.name}. "
                "Give each its own."
            )
    return list(named.values())


def examples() -> dict[str, str]:
    """Each name, with its file's first line."""
    files = sorted((bundled() / "sites").glob("*.yaml"))
    return {f.stem: f.read_text("utf-8").partition("\n")[0].removeprefix("# ") for f in files}


def write_example(name: str, folder: Path) -> list[Path]:
    """The site file first, then its sample data. Nothing that exists is overwritten."""
    if name not in examples():
        raise BadInput(f"There is no example {name!r}. Choose from: {', '.join(examples())}.")
    text = (bundled() / "sites" / f"{name}.yaml").read_text("utf-8")
    contents = {folder / f"{name}.yaml": text.replace("../demo/", "").encode()}
    for sample in re.findall(r"\.\./demo/(\S+)", text):
        contents[folder / sample] = (bundled() / "demo" / sample).read_bytes()
    for path, content in contents.items():
        if path.exists() and (path.is_dir() or path.read_bytes() != content):
            raise BadInput(f"{path} exists, and differs from the example. Name another folder.")
    for path, content in contents.items():
        write_atomically(path, content)
    return list(contents)
