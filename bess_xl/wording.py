"""Sentences with figures in them, worded once for Python and for the workbook.

A wording is a format string whose fields name one of `FORMATS`, such as "Cover falls to {cover:ratio} in {year:plain}."
`say` fills it with values, and `sentence` makes a formula, without its `=`, that shows the same text on every PC.
`DOLLAR` takes the PC's currency, `TEXT` its format letters, and `FIXED` or `&` its decimal mark, so none is used as it
comes.
"""

import string
from collections.abc import Callable, Iterator
from decimal import ROUND_HALF_UP, Decimal
from typing import Any


def _rounded(number: float, decimals: int) -> Decimal:
    """As a spreadsheet rounds: to 15 digits first, then halves away from zero. Adding zero turns -0 into 0."""
    return Decimal(f"{number:.15g}").quantize(Decimal(10) ** -decimals, ROUND_HALF_UP) + 0


def _signed_dollars(amount: Decimal) -> str:
    return f"{'-' * (amount < 0)}${abs(amount):,f}"


FORMATS: dict[str, Callable[[Any], str]] = {
    "": str,
    "plain": lambda number: f"{_rounded(number, 6).normalize():f}",  # 2031 or 0.25
    "whole": lambda number: f"{_rounded(number, 0):,f}",  # 1,235
    "tenths": lambda number: f"{_rounded(number, 1):f}",  # 38.4
    "ratio": lambda number: f"{_rounded(number, 2):f}x",  # 1.25x
    "percent": lambda fraction: f"{_rounded(100 * fraction, 1):f}%",  # 7.3%
    "whole_percent": lambda fraction: f"{_rounded(100 * fraction, 0):f}%",  # 7%
    "dollars": lambda amount: _signed_dollars(_rounded(amount, 0)),  # -$1,235
    "millions": lambda amount: _signed_dollars(_rounded(amount / 1e6, 1)).replace(",", "") + "M",  # -$12.3M
    "day": str,  # 2024-09-30
}


def pieces(wording: str) -> Iterator[tuple[str, str | None, str]]:
    """Each run of plain text, with the name and the format of the field after it. The last may have no field."""
    for text, name, kind, _ in string.Formatter().parse(wording):
        yield text, name, kind or ""


def say(wording: str, **values: Any) -> str:
    return "".join(text + (FORMATS[kind](values[name]) if name else "") for text, name, kind in pieces(wording))


_THOUSANDS_MARK = "MID(FIXED(1000,0),2,1)"


def sentence(wording: str, **formulas: object) -> str:
    """The formula that shows what `say` gives. A field is a defined name, unless `formulas` gives it."""
    parts = []
    for text, name, kind in pieces(wording):
        parts += [quoted(text)] * bool(text) + ([FORMULAS[kind](f"({formulas.get(name, name)})")] if name else [])
    return "&".join(parts)


def quoted(text: str) -> str:
    """Any text as a formula. Excel takes at most 255 characters between one pair of quotes."""
    return "&".join('"' + text[i : i + 250].replace('"', '""') + '"' for i in range(0, len(text) or 1, 250))


def _fixed(number: str, decimals: int) -> str:
    # The nudge makes every engine round a half up, though 1.005 is stored as 1.00499...
    text = f"FIXED(ROUND({number}*(1+10^-14),{decimals})+0,{decimals},TRUE)"
    return f'SUBSTITUTE({text},",",".")' if decimals else text


def _whole(number: str) -> str:
    return f'SUBSTITUTE(FIXED(ROUND({number},0)+0,0),{_THOUSANDS_MARK},",")'


FORMULAS: dict[str, Callable[[str], str]] = {
    "": str,
    "plain": lambda number: f'SUBSTITUTE((ROUND({number},6)+0)&"",",",".")',
    "whole": _whole,
    "tenths": lambda number: _fixed(number, 1),
    "ratio": lambda number: f'{_fixed(number, 2)}&"x"',
    "percent": lambda fraction: f'{_fixed(f"100*{fraction}", 1)}&"%"',
    "whole_percent": lambda fraction: f'{_fixed(f"100*{fraction}", 0)}&"%"',
    "dollars": lambda amount: f'IF({amount}<=-0.5,"-$","$")&{_whole(f"ABS{amount}")}',
    "millions": lambda amount: f'IF({amount}<=-50000,"-$","$")&{_fixed(f"ABS{amount}/10^6", 1)}&"M"',
    "day": lambda serial: f'YEAR{serial}&"-"&RIGHT(100+MONTH{serial},2)&"-"&RIGHT(100+DAY{serial},2)',
}
"""The twins of `FORMATS`. Each takes a formula in brackets."""
