"""A page that renews itself, so that a screen on a wall moves on to a revision or the next day."""

from dataclasses import replace
from typing import NamedTuple

from markupsafe import Markup

from tasks.report.document.blocks import Document, Html
from tasks.report.document.html import as_html
from tasks.report.sheet.words import Words

USUAL_S, WAITING_S, REVISING_S = 300, 15, 3
_GONE = Markup('<p class="alert grave" id="gone" data-renew-s="{}" hidden><strong>{}</strong></p>')


class Renewing(NamedTuple):
    html: str
    every_s: int


def renewing(document: Document, every_s: int = USUAL_S, *, has_advice: bool = False) -> Renewing:
    _ = Words(document.language).gettext
    said = _("skerry does not answer, so this page may be out of date.")
    document = replace(document, blocks=[Html(_GONE.format(every_s, said)), *document.blocks])
    scripts = ["served/renew.js", *["served/advice.js"] * has_advice]
    html = as_html(document, style="served/advice.css" * has_advice, scripts=scripts)
    return Renewing(html, every_s)
