"""What all charts share.

Horizontal positions are percentages and vertical ones pixels, with no viewBox. A chart so fills any width
while its text keeps its size, on a phone as on a wall.
"""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache
from html import escape

Number = float | Decimal
Formatter = Callable[[float], str]

LINE_HEIGHT = 20
CHARACTER_WIDTH = 7
PHONE_WIDTH = 320
NO_VALUE = "–"

_FILE_WIDTH = 720
_FILE_MARGIN = 24
_FILE_TITLE_HEIGHT = 32
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
# Pages take these colours from the stylesheet, which also has them for the dark scheme.
_FILE_STYLE = """
svg{font:13px Inter,Helvetica,Arial,sans-serif}
text{fill:#1b2a30} .chart-title{font-size:16px;font-weight:600}
.chart-note{fill:#55656c} .chart-strong{font-weight:700}
.chart-grid{color:#dfe4e5} .chart-rule{color:#1b2a30} .chart-band{color:#e0eff0}
.look-teal{color:#0d7480} .look-swing{color:#b4471c} .look-owl{color:#524bc0} .look-day{color:#8a6100}
.look-rose{color:#b03065} .look-slate{color:#526277} .look-mixed{color:#3d7328}
"""


@dataclass(frozen=True)
class Chart:
    title: str
    shapes: str
    height: int
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]

    @property
    def svg(self) -> str:
        """Markup for a page, which colours it through its classes."""
        size = {"width": "100%", "height": self.height}
        return element("svg", self.shapes, class_="chart", role="img", aria_label=self.title, **size)

    def standalone(self) -> str:
        """A self-contained SVG file."""
        top = _FILE_MARGIN + _FILE_TITLE_HEIGHT
        width, height = _FILE_WIDTH + 2 * _FILE_MARGIN, top + self.height + _FILE_MARGIN
        parts = [
            tooltip(self.title),
            element("style", _FILE_STYLE),
            element("rect", width=width, height=height, fill="#fff"),
            text(self.title, _FILE_MARGIN, _FILE_MARGIN + 12, "chart-title"),
            element("svg", self.shapes, x=_FILE_MARGIN, y=top, width=_FILE_WIDTH, overflow="visible"),
        ]
        size = {"width": width, "height": height, "viewBox": f"0 0 {width} {height}"}
        return element("svg", "".join(parts), xmlns="http://www.w3.org/2000/svg", role="img", **size) + "\n"


@dataclass(frozen=True)
class Scale:
    low: float
    high: float

    @classmethod
    def spanning(cls, values: Iterable[Number | None]) -> "Scale":
        """From zero, so that lengths can be compared."""
        known = [0.0, *(float(value) for value in values if value is not None)]
        if not all(map(math.isfinite, known)):
            raise ValueError("A chart needs finite values; give None for a missing one.")
        return cls(min(known), max(known) if max(known) > min(known) else 1.0)

    def fraction(self, value: Number) -> float:
        return (float(value) - self.low) / (self.high - self.low)

    def round_ticks(self, most: int, smallest_step: float = 0) -> list[float]:
        """Multiples of 1, 2 or 5 times a power of ten that cover the scale."""
        rough = max((self.high - self.low) / most, smallest_step)
        power = 10.0 ** math.floor(math.log10(rough))
        step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough * (1 - 1e-9))
        first, last = math.floor(self.low / step + 1e-9), math.ceil(self.high / step - 1e-9)
        return [float(f"{index * step:.12g}") for index in range(first, last + 1)]


def plain_number(value: float) -> str:
    digits = f"{abs(value):,.2f}".rstrip("0").rstrip(".")
    return f"−{digits}" if value < 0 and digits != "0" else digits


def written(value: Number | None, formatter: Formatter) -> str:
    return NO_VALUE if value is None else formatter(float(value))


def _escaped(words: object) -> str:
    return escape(_NOT_XML.sub(" ", f"{words:.1f}" if isinstance(words, float) else str(words)))


@lru_cache(maxsize=2048, typed=True)
def _attribute(name: str, value: object) -> str:
    """Most recur in every row of a chart."""
    return "" if value == "" else f' {name.rstrip("_").replace("_", "-")}="{_escaped(value)}"'


def element(tag: str, markup: str = "", /, **attributes: object) -> str:
    return f"<{tag}{''.join(map(_attribute, attributes, attributes.values()))}>{markup}</{tag}>"


def text(words: str, x: str | int, y: float, classes: str = "", anchor: str = "") -> str:
    return element("text", _escaped(words), x=x, y=y, class_=classes, text_anchor=anchor)


def tooltip(words: str) -> str:
    return element("title", _escaped(words))


def line(x1: str, y1: float, x2: str, y2: float, **attributes: object) -> str:
    return element("line", x1=x1, y1=y1, x2=x2, y2=y2, stroke="currentColor", **attributes)


def percent(position: float) -> str:
    return f"{position:.2f}%"


def symbol(path: str, x: str | int, y: float, classes: str, hint: str = "") -> str:
    """A small shape, drawn in pixels around a point."""
    shape = element("path", tooltip(hint) if hint else "", d=path, fill="currentColor")
    return element("svg", shape, x=x, y=y, overflow="visible", class_=classes)


def legend(entries: Sequence[tuple[str, str, str]]) -> tuple[str, int]:
    """Entries of (name, symbol's path, class), in rows that fit a phone; and the height that they take."""
    shapes, x, y = [], 0, LINE_HEIGHT
    for name, path, classes in entries:
        width = 32 + CHARACTER_WIDTH * len(name)
        if x and x + width > PHONE_WIDTH:
            x, y = 0, y + LINE_HEIGHT
        shapes += [symbol(path, x + 7, y - 10, classes), text(name, x + 19, y - 6)]
        x += width
    return "".join(shapes), y + 6 if entries else 0
