"""The workbook's look. A style is a set of XlsxWriter format properties; `a | b` lays one over another."""

from typing import Any

NAVY, TEAL, AMBER, RED, GREEN = "#1F3552", "#1B8A8F", "#E39B2D", "#C0463C", "#3D8B5A"
ROSE = "#E8897F"
INK, GREY, RULE, MIST, WHITE = "#22272E", "#66707C", "#D5DAE0", "#F1F4F7", "#FFFFFF"
BROWN = "#8A5200"
"""Amber that is dark enough for text."""
SERIES_COLOURS = (NAVY, TEAL, AMBER, RED, GREEN, GREY)


class Style:
    def __init__(self, **properties: Any) -> None:
        self.properties = properties
        self.key = frozenset(properties.items())

    def __or__(self, other: "Style") -> "Style":
        return Style(**(self.properties | other.properties))


PLAIN = Style(font_name="Calibri", font_size=10, font_color=INK, valign="vcenter")
"""Lies under every other style."""

BOLD = Style(bold=True)
LEFT, CENTRE, RIGHT = Style(align="left"), Style(align="center"), Style(align="right")
WRAP = Style(text_wrap=True)
SHRINK = Style(shrink=True)
SMALL = Style(font_size=9)

TITLE = Style(font_size=18, bold=True, font_color=NAVY)
LEAD = Style(font_size=11, bold=True, font_color=NAVY)
CAPTION = Style(font_color=GREY)
SECTION = Style(font_size=11, bold=True, font_color=NAVY, bottom=2, bottom_color=NAVY, valign="bottom")
HEADER = Style(bold=True, font_color=WHITE, bg_color=NAVY, text_wrap=True)
ROW = Style(bottom=1, bottom_color=RULE)
TOTAL = Style(bold=True, top=1, top_color=GREY, bg_color=MIST)
NOTE = Style(font_size=9, font_color=GREY)
REMARK = ROW | NOTE | Style(indent=1)
PARAGRAPH = Style(text_wrap=True, valign="top")
CAUTION = Style(font_color=BROWN, text_wrap=True, valign="top")
INPUT = Style(font_color="#0B45C4", bg_color="#FFF9E5", border=1, border_color=RULE, align="right")
LINK = Style(font_color=TEAL, underline=1)
ALARM = Style(font_color=WHITE, bg_color=RED, bold=True)

TEXT = Style(num_format="@")
"""For cells in which a user types a name, so that `0001` stays text."""
WHOLE = Style(num_format="#,##0;-#,##0;0", align="right")
DECIMAL = Style(num_format="#,##0.00", align="right")
TENTHS = Style(num_format="#,##0.0", align="right")
YEAR = Style(num_format="0")
DOLLARS = Style(num_format="$#,##0;-$#,##0;$0", align="right")
CENTS = Style(num_format="$#,##0.00;-$#,##0.00", align="right")
THOUSANDS = Style(num_format='#,##0,_);(#,##0,);"–"_)', align="right")
"""Dollars, shown in thousands."""
MILLIONS = Style(num_format='$#,##0.0,,"M";-$#,##0.0,,"M"', align="right")
FINE_MILLIONS = Style(num_format='$#,##0.00,,"M";-$#,##0.00,,"M"', align="right")
PERCENT = Style(num_format="0.0%", align="right")
FINE_PERCENT = Style(num_format="0.00%", align="right")
SIGNED_DOLLARS = Style(num_format="+$#,##0;-$#,##0;$0", align="right")
SIGNED_PERCENT = Style(num_format="+0.0%;-0.0%;0.0%", align="right")
RATIO = Style(num_format='0.00"x"', align="right")
DATE = Style(num_format="yyyy-mm-dd", align="right")
