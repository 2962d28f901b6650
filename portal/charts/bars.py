"""Horizontal bars, one row a name."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

from portal.charts import drawing
from portal.charts.drawing import Chart, Formatter, Number, Scale, element, percent, written

_TRACK_WIDTH = 84  # percent; the value stands to its right
_THICKNESS = 10
_LABEL_HEIGHT = 16
_LABEL_CHARACTERS = drawing.PHONE_WIDTH // drawing.CHARACTER_WIDTH
_SWATCH = "M-6-4h12v8h-12z"
_MARKER = "M-1-8h2v16h-2z"


@dataclass(frozen=True)
class Bar:
    label: str
    value: Number | None
    marker: Number | None = None
    highlight: bool = False
    look: str = ""


def bar_chart(
    title: str,
    bars: Sequence[Bar],
    *,
    name_label: str = "Name",
    value_label: str = "Value",
    marker_label: str = "Target",
    formatter: Formatter = drawing.plain_number,
) -> Chart:
    """Each label stands above its bar, so that long names stay readable on a phone."""
    scale = Scale.spanning(value for bar in bars for value in (bar.value, bar.marker))
    has_markers = any(bar.marker is not None for bar in bars)
    keys = [
        (value_label, _SWATCH, f"look-{(bars[0].look if bars else None) or 'teal'}"),
        (marker_label, _MARKER, "chart-rule"),
    ]
    legend, y = drawing.legend(keys if has_markers else [])
    shapes, rows, shown = [legend], [], 3 if has_markers else 2
    for bar in bars:
        emphasis = "chart-strong" if bar.highlight else ""
        parts, value, marker = (
            _lines(bar.label),
            written(bar.value, formatter),
            written(bar.marker, formatter),
        )
        rows.append([bar.label, value, marker][:shown])
        if bar.highlight:
            band = {"x": "-1%", "y": y + 2, "width": "102%", "height": _LABEL_HEIGHT * len(parts) + 20}
            shapes.append(element("rect", class_="chart-band", fill="currentColor", rx=6, **band))
        for part in parts:
            y += _LABEL_HEIGHT
            shapes.append(drawing.text(part, 0, y, emphasis))
        y += 6
        shapes.append(_bar(bar, scale, y))
        if bar.marker is not None:
            hint = f"{marker_label}: {marker}"
            x = percent(_TRACK_WIDTH * scale.fraction(bar.marker))
            shapes.append(drawing.symbol(_MARKER, x, y + _THICKNESS / 2, "chart-rule", hint))
        shapes.append(drawing.text(value, percent(_TRACK_WIDTH + 2), y + _THICKNESS, emphasis))
        y += _THICKNESS + 6

    return Chart(title, "".join(shapes), y + 4, [name_label, value_label, marker_label][:shown], rows)


def _lines(label: str) -> list[str]:
    if len(label) <= _LABEL_CHARACTERS:
        return [label]
    return textwrap.wrap(label, _LABEL_CHARACTERS, max_lines=2, placeholder="…")


def _bar(bar: Bar, scale: Scale, y: int) -> str:
    start, end = sorted(_TRACK_WIDTH * scale.fraction(value) for value in (0, bar.value or 0))
    look = bar.look or "teal"
    shape = {"y": y, "height": _THICKNESS, "rx": 3, "fill": "currentColor"}
    track = element("rect", width=percent(_TRACK_WIDTH), class_="chart-grid", opacity=0.6, **shape)
    return track + element(
        "rect", x=percent(start), width=percent(end - start), class_=f"look-{look}", **shape
    )
