"""The example sites that `skerry init` offers."""

import re
from pathlib import Path

from tasks.errors import BadInput
from tasks.files import write_atomically
from tasks.site.load import bundled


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
