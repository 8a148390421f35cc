"""The kinds of chart that reports use."""

from collections.abc import Sequence

import attrs
import numpy as np

from vatican._figures.frame import BLUE, GREY, ORANGE, WIDTH, Axis, Frame, axis, element, ratio_axis
from vatican._layout import display_width
from vatican._types import Floats

_LETTER = 7.4  # The width of an average letter, a little overstated.
_LONGEST_LABEL = 30


@attrs.frozen
class Curve:
    name: str
    points: Sequence[tuple[float, float]]
    marked: tuple[float, float] | None


def power_curves(description: str, curves: Sequence[Curve], target: float | None) -> str:
    """Power against subjects. The second curve is dashed, so both show where they coincide."""
    percent = Axis("Power", 0, 1, [(i / 5, f"{20 * i}%") for i in range(6)])
    most = max(x for curve in curves for x, _ in curve.points)
    frame = Frame(axis("Subjects", 0, most, whole=True), percent, height=370, top=44)
    marks = [frame.level(target, GREY, "2 3")] if target else []
    x = float(frame.left)
    for curve, colour, dashes in zip(curves, (BLUE, ORANGE), ("", "7 6"), strict=False):
        marks.append(frame.line(curve.points, colour, 3, dashes))
        dashed = {"stroke_dasharray": dashes} if dashes else {}
        marks += [
            element("path", d=f"M{x} 18h33", stroke=colour, stroke_width=3, **dashed),
            element("text", curve.name, x=x + 41, y=22),
        ]
        x += 65 + _LETTER * len(curve.name)
    for curve, colour in reversed([*zip(curves, (BLUE, ORANGE), strict=False)]):
        marks += [frame.dot(*curve.marked, colour)] if curve.marked else []
    return frame.svg(description, marks)


def forest(
    description: str,
    title: str,
    intervals: Sequence[tuple[str, float, float, float]],
    *,
    log: bool,
) -> str:
    """A line for each (label, estimate, lower, upper). With `log` they are shown as ratios."""
    low, high = min(0, *(row[2] for row in intervals)), max(0, *(row[3] for row in intervals))
    low, high = low - (high - low) / 50, high + (high - low) / 50  # No effect is never the edge.
    labels = [_shortened(row[0]) for row in intervals]
    rows = Axis("", len(labels) - 0.4, -0.6, list(enumerate(labels)))
    left = min(WIDTH // 2, 24 + int(_LETTER * max(map(display_width, labels))))
    across = (ratio_axis if log else axis)(_shortened(title, 60), low, high)
    frame = Frame(across, rows, height=72 + 30 * len(labels), left=left)
    marks = [frame.upright(0, GREY, "4 3")]
    for y, (_, estimate, lower, upper) in enumerate(intervals):
        marks += [frame.line([(lower, y), (upper, y)], BLUE, 3), frame.dot(estimate, y, BLUE)]
    return frame.svg(description, marks)


def scatter(
    description: str, titles: tuple[str, str], x: Floats, y: Floats, slope: float = 0
) -> str:
    """Points, and a guide through the origin. Points that would hide each other are drawn once."""
    reach = float(np.abs(y).max())
    across = axis(_shortened(titles[0], 60), float(x.min()), float(x.max()))
    frame = Frame(across, axis(titles[1], -reach, reach))
    end = frame.y.high / slope if slope else np.inf
    guide = [(v, v * slope) for v in (max(across.low, -end), min(across.high, end))]
    spots = {tuple(map(round, frame.at(*point))) for point in _thinned(x, y)}
    dots = "".join(f"M{a} {b}h0" for a, b in sorted(spots))
    look = {"stroke": BLUE, "stroke_opacity": "0.75", "stroke_linecap": "round"}
    size = 6 if len(spots) < 300 else 4
    marks = [
        frame.line(guide, GREY, dashes="4 3"),
        element("path", d=dots, stroke_width=size, **look),
    ]
    return frame.svg(description, marks)


def _thinned(x: Floats, y: Floats) -> list[list[float]]:
    """One point for each cell of a grid a few pixels wide."""
    a, b = (((v - v.min()) / (np.ptp(v) or 1) * 200).astype(int) for v in (x, y))
    first = np.unique(a * 201 + b, return_index=True)[1]
    points: list[list[float]] = np.column_stack([x, y])[first].tolist()
    return points


def _shortened(text: str, most: int = _LONGEST_LABEL) -> str:
    """Cut in the middle, since labels often differ only at one end."""
    return text if len(text) <= most else f"{text[: most // 2]}…{text[1 - most // 2 :]}"
