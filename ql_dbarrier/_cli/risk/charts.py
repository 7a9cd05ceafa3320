"""Small charts as inline SVG, so that the page needs no plotting library."""

import math
from collections.abc import Callable, Sequence
from html import escape

_WIDTH, _HEIGHT, _LEFT, _RIGHT, _TOP, _BOTTOM = 360, 230, 46, 346, 32, 192


def curve(title: str, spots: Sequence[float], values: Sequence[float], spot: float, levels: Sequence[float]) -> str:
    """Values against spot, with a line at today's and a mark at each barrier's level."""
    low, high = spots[0], spots[-1]
    y, parts = _vertical_axis(values)

    def x(level: float) -> float:
        return round(_LEFT + (_RIGHT - _LEFT) * (level - low) / (high - low), 1)

    parts += [
        f'<text x="{x(tick)}" y="{_BOTTOM + 24}" text-anchor="middle">{tick:.6g}</text>'
        for tick in _ticks(low, high)
        if low <= tick <= high
    ]
    parts.append(f'<path class="spot" d="M{x(spot)} {_TOP}V{_BOTTOM}"/>')
    parts += [
        f'<path class="barrier" d="M{x(at)} {_BOTTOM + 2}l4 8h-8z"/>' for at in sorted({*levels}) if low <= at <= high
    ]
    points = [(x(level), y(value), level, value) for level, value in zip(spots, values, strict=True) if value == value]
    parts.append(f'<polyline points="{" ".join(f"{left},{top}" for left, top, *_ in points)}"/>')
    parts += [
        f'<circle cx="{left}" cy="{top}" r="2.2"><title>{level:.6g}: {value:,.2f}</title></circle>'
        for left, top, level, value in points
    ]
    return _framed(title, parts)


def bars(title: str, labels: Sequence[str], values: Sequence[float]) -> str:
    y, parts = _vertical_axis(values)
    room = (_RIGHT - _LEFT) / len(labels)
    is_crowded = 6.5 * max(map(len, labels)) > room
    for at, (label, value) in enumerate(zip(map(escape, labels), values, strict=True)):
        middle = round(_LEFT + room * (at + 0.5), 1)
        if value == value:
            parts.append(
                f'<rect class="{"short" if value < 0 else "long"}" x="{middle - 0.35 * room:.1f}" '
                f'y="{min(y(value), y(0))}" width="{0.7 * room:.1f}" height="{abs(y(value) - y(0)):.1f}">'
                f"<title>{label}: {value:,.2f}</title></rect>"
            )
        placing = (
            f'text-anchor="end" transform="rotate(-25 {middle} {_BOTTOM + 12})"'
            if is_crowded
            else 'text-anchor="middle"'
        )
        parts.append(f'<text x="{middle}" y="{_BOTTOM + 14}" {placing}>{label}</text>')
    return _framed(title, parts)


def _framed(title: str, parts: Sequence[str]) -> str:
    heading = f'<text class="title" x="4" y="15">{escape(title)}</text>'
    return (
        f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="{escape(title)}">{heading}{"".join(parts)}</svg>'
    )


def _vertical_axis(values: Sequence[float]) -> tuple[Callable[[float], float], list[str]]:
    """Where a value goes, and the grid's lines and labels. Zero is always among them."""
    known = [0.0, *(value for value in values if value == value)]
    ticks = _ticks(min(known), max(known)) if any(known) else [-1.0, 0.0, 1.0]

    def y(value: float) -> float:
        return round(_BOTTOM - (_BOTTOM - _TOP) * (value - ticks[0]) / (ticks[-1] - ticks[0]), 1)

    return y, [
        f'<path class="{"grid" if tick else "zero"}" d="M{_LEFT} {y(tick)}H{_RIGHT}"/>'
        f'<text x="{_LEFT - 5}" y="{y(tick) + 3.5}" text-anchor="end">{_short(tick)}</text>'
        for tick in ticks
    ]


def _ticks(low: float, high: float) -> list[float]:
    """A few round numbers that span the range."""
    power = 10.0 ** math.floor(math.log10((high - low) / 5))
    step = next(each * power for each in (1, 2, 5, 10) if (high - low) / (each * power) <= 6)
    return [step * count for count in range(math.floor(low / step), math.ceil(high / step) + 1)]


def _short(number: float) -> str:
    size, suffix = next((each for each in ((1e9, "bn"), (1e6, "m"), (1e3, "k")) if abs(number) >= each[0]), (1, ""))
    return f"{number / size:.4g}{suffix}"
