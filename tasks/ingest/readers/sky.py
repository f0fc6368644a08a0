"""Cloud cover from the codes in station reports."""

import math
import re

_LAYER = re.compile(r"(CLR|SKC|FEW|SCT|BKN|OVC|VV|X)\b(?::(\d\d))?|^(\d\d)(?=;)", re.IGNORECASE)
_OKTAS = {"CLR": 0, "SKC": 0, "FEW": 2, "SCT": 4, "BKN": 7, "OVC": 8, "VV": 8}


def cover(report: str) -> float:
    """The fraction of the sky covered. Each layer's amount includes the layers below it."""
    amounts = []
    for word, number, bare in _LAYER.findall(report):
        oktas = int(number or bare) if number or bare else _OKTAS.get(word.upper())
        # 9 is a sky hidden by fog or rain. Higher codes are not amounts.
        if oktas is not None and oktas <= 9:
            amounts.append(min(oktas, 8) / 8)
    return max(amounts, default=math.nan)
