"""The manual as a web site: whole, searchable, and with nothing to fetch from the internet."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """A strict build fails on a broken link or anchor, and on a page that the menu lacks."""
    folder = tmp_path_factory.mktemp("site")
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", folder]
    built = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert built.returncode == 0, built.stderr
    return folder


def test_the_search_index_has_every_page(site):
    entries = json.loads((site / "search/search_index.json").read_text("utf-8"))["docs"]
    indexed = {entry["location"].partition(".html")[0] for entry in entries}
    pages = {page.stem for page in (ROOT / "docs").glob("*.md")}
    assert indexed == pages - {"README"} | {"index"}


def test_no_page_loads_anything_from_the_internet(site):
    pages = {page.name: page.read_text("utf-8") for page in site.glob("*.html")}
    assert 'src="architecture.svg"' in pages["python.html"]
    # The theme would fetch Mermaid from a CDN, so diagrams are drawn beforehand.
    remote = r'<(?:script|link|img)\b[^>]*="(?:https?:)?//[^"]*|(?:class="|language-)mermaid'
    assert [(name, each) for name, text in pages.items() for each in re.findall(remote, text)] == []
