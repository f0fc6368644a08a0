"""One document under its three renderers."""

from dataclasses import replace

import pytest

from tasks.figures import FIGURES, JSON_KEYS
from tasks.report.document import blocks as b
from tasks.report.document.html import as_html
from tasks.report.document.markdown import as_markdown
from tasks.report.document.terminal import as_text
from tasks.report.studies.periods import totals

ODD = "<i>a</i>"


def test_a_users_text_stays_text_in_every_block():
    blocks = [
        b.Text((ODD, b.Link(ODD, "/"), b.Code(ODD))),
        b.Alert(ODD, [ODD]),
        b.Bullets([ODD]),
        b.Facts([(ODD, ODD)]),
        b.Table(ODD, [ODD, ODD], [(ODD, b.Picked([ODD]))]),
        b.Instructions([b.Instruction("", "Set", "", ODD, "set")], ("", "", "")),
    ]
    document = b.Document(ODD, [b.Section(ODD, blocks)])
    assert as_text(document).count(ODD) == 16
    assert as_markdown(document).count(ODD) == as_markdown(document).count(f"`{ODD}`") == 16
    page = as_html(document).partition("<main>")[2]
    assert "<i>" not in page and page.count("&lt;i&gt;a&lt;/i&gt;") == 16


@pytest.mark.parametrize("render", [as_text, as_markdown])
def test_what_is_for_the_page_is_not_even_composed_elsewhere(render):
    said = render(b.Document("", [b.OnPage(pytest.fail, instead=[b.Text("In brief.")])]))
    assert said.strip() == "In brief."


@pytest.mark.parametrize("render", [as_text, as_markdown, as_html])
def test_a_section_with_nothing_in_it_has_no_heading(render):
    empty = [b.Table("Unseen", ["a"], []), b.Text(""), b.warnings_alert([])]
    said = render(b.Document("Seen", [b.Section("Unseen", empty)]))
    assert "Seen" in said and "Unseen" not in said


def test_a_new_figure_is_shown_with_its_label_and_unit(monkeypatch):
    monkeypatch.setitem(FIGURES, "idle_l", replace(FIGURES["fuel_l"], label="Idling"))
    monkeypatch.setitem(JSON_KEYS, "idle_l", "idle_l")
    scored = {"days": 1, "days_compared": 1, "fuel_unit": "gal"}
    table = totals(scored | {"policies": {"tuned": {"cost": 5, "idle_l": 37.85}}}, "simulated")
    assert (table.header, table.rows) == (
        ("Strategy", "Net cost", "Idling gal"),
        [("tuned", "5", "10")],
    )
