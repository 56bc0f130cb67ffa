"""Native charts and heat maps in the house style."""

from typing import Any

from bess_xl.sheets.engine.layout import Area, Recorder, Sheet
from bess_xl.sheets.engine.styles import GREY, INK, ROSE, RULE, SERIES_COLOURS, WHITE

FONT = {"name": "Calibri", "size": 9, "color": GREY}
MILLIONS_AXIS = '$#,##0.0,,"M";-$#,##0.0,,"M";0'
WHOLE_MILLIONS_AXIS = MILLIONS_AXIS.replace(".0", "")
DOLLARS_AXIS = "$#,##0;-$#,##0;0"
PRICE_SHADES: dict[str, Any] = {"max_color": ROSE, "max_type": "percentile", "max_value": 95}
"""A few spikes must not wash out the rest of a heat map."""
_ROW_PIXELS = 20


class Chart:
    """`kind` is XlsxWriter's type after any subtype, such as `stacked bar`. `native` takes any other chart call."""

    def __init__(self, kind: str, title: str, figures: str = "", *, legend: bool = True) -> None:
        """`figures` is the number format of the value axis."""
        self.options = dict(zip(("type", "subtype"), reversed(kind.split()), strict=False))
        self.native = Recorder()
        self.series_count = 0
        self.native.set_title({"name": title, "name_font": FONT | {"size": 11, "bold": True, "color": INK}})
        self.native.set_legend({"position": "bottom", "font": FONT} if legend else {"none": True})
        self.native.set_chartarea({"border": {"color": RULE}})
        self.axis("x", "", figures if kind.endswith("bar") else "")
        self.axis("y", "", "" if kind.endswith("bar") else figures)

    def add(
        self, name: str | Area, categories: Area, values: Area, colour: str = "", dot: int = 4, **options: Any
    ) -> None:
        """One series. `dot` is the size of a scatter's points. XlsxWriter's `options` replace the house style."""
        colour = colour or SERIES_COLOURS[self.series_count % len(SERIES_COLOURS)]
        self.series_count += 1
        look: dict[str, Any]
        if self.options == {"type": "scatter"}:
            look = {"marker": {"type": "circle", "size": dot, "fill": {"color": colour}, "border": {"none": True}}}
        elif self.options["type"] in ("line", "scatter"):
            look = {"line": {"color": colour, "width": 2}}
        else:
            look = {"fill": {"color": colour}, "gap": 50}
        cells = {"name": f"={name}" if isinstance(name, Area) else name, "categories": f"={categories}"}
        self.native.add_series(cells | {"values": f"={values}"} | look | options)

    def axis(self, which: str, title: str = "", number_format: str = "", **options: Any) -> None:
        """`which` is `x`, `y` or `y2`. In a bar chart `x` is the value axis, and the bars read downwards."""
        bars = self.options["type"] == "bar"
        measures = which == ("x" if bars else "y")
        look = {
            "num_font": FONT,
            "name": title,
            "name_font": FONT | {"bold": False},
            "line": {"none": True} if measures else {"color": RULE},
            "major_gridlines": {"visible": measures, "line": {"color": RULE, "width": 0.5}},
            "major_tick_mark": "none",
            "label_position": "next_to" if which == "y2" else "high" if bars and measures else "low",
            "reverse": bars and not measures,
        } | ({"num_format": number_format} if number_format else {})
        getattr(self.native, f"set_{which}_axis")(look | options)

    def place(self, sheet: Sheet, row: int, col: int, width: int, height: int, x_offset: int = 0) -> None:
        """Sizes are pixels: a row is 20 unless set otherwise, and a column of width w is 7w + 5."""
        # LibreOffice leaves a sliver of a hidden chart that ends inside a row, so one that nearly fills its last does.
        height += -height % _ROW_PIXELS if -height % _ROW_PIXELS <= 6 else 0
        self.native.set_size({"width": width, "height": height})
        # Position 4 sizes the chart with its cells, so that hiding its rows hides it.
        sheet.native.insert_chart(row, col, self, {"object_position": 4, "x_offset": x_offset})


def heat_map(sheet: Sheet, area: Area, **shades: Any) -> None:
    """`shades` are XlsxWriter's options for a scale of two colours, which starts from white."""
    sheet.native.conditional_format(*area.corners, {"type": "2_color_scale", "min_color": WHITE} | shades)
