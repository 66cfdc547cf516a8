"""Draw the chains' seconds and cost ratios against their size, as one SVG."""

import math
from collections.abc import Callable
from pathlib import Path

_WIDTH, _HEIGHT, _MARGIN = 340, 220, 44
_STAGES = (10, 100, 1000)


def _panel(
    title: str,
    points: list[tuple[int, float]],
    ticks: tuple[float, ...],
    scale: Callable[[float], float],
) -> str:
    def x(stages: float) -> float:
        return round(_MARGIN + (_WIDTH - _MARGIN - 12) * math.log(stages / 5) / math.log(600), 1)

    def y(value: float) -> float:
        share = (scale(value) - scale(ticks[0])) / (scale(ticks[-1]) - scale(ticks[0]))
        return round(_HEIGHT - _MARGIN - (_HEIGHT - _MARGIN - 30) * share, 1)

    marks = [f'<text x="{_MARGIN}" y="16" font-weight="bold">{title}</text>']
    for tick in ticks:
        marks.append(f'<path d="M{_MARGIN} {y(tick)}H{_WIDTH - 12}" stroke="#ccc"/>')
        marks.append(f'<text x="{_MARGIN - 6}" y="{y(tick) + 4}" text-anchor="end">{tick:g}</text>')
    labels = [(x(each), _HEIGHT - 26, f"{each:,}") for each in _STAGES]
    for left, top, text in (*labels, (x(100), _HEIGHT - 8, "stages")):
        marks.append(f'<text x="{left}" y="{top}" text-anchor="middle">{text}</text>')
    marks += [f'<circle cx="{x(a)}" cy="{y(b)}" r="3.5" fill="#1f5fa8"/>' for a, b in points]
    return "\n".join(marks)


def draw(path: Path, rows: list[tuple[int, float, float]]) -> None:
    """Each row holds a chain's stages, seconds and cost ratio."""
    seconds = _panel("Seconds", [(n, s) for n, s, _ in rows], (1, 10, 100, 300), math.log)
    ratios = _panel("Cost ratio", [(n, r) for n, _, r in rows], (0.7, 0.8, 0.9, 1, 1.1), float)
    path.write_text(
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {2 * _WIDTH} {_HEIGHT}" '
        'font-family="sans-serif" font-size="12">\n'
        '<rect width="100%" height="100%" fill="#fff"/>\n'
        f'{seconds}\n<g transform="translate({_WIDTH})">\n{ratios}\n</g>\n</svg>\n'
    )
