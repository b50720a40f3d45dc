"""Draws groups of bars as SVG."""

COLOURS = ["#1a66c2", "#e08a1e", "#3c9a5f", "#9aa3ad"]
LEFT, TOP, WIDTH, BAR = 100, 62, 520, 13


def bars(title: str, series: dict[str, dict[str, float]]) -> str:
    """`series` gives each side's ratio for each operation that it has. A line marks 1."""
    operations = list(next(iter(series.values())))
    scale = WIDTH / max(ratio for ratios in series.values() for ratio in ratios.values())
    group = BAR * (len(series) + 1)
    bottom = TOP + group * len(operations) - BAR
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="680" height="{bottom + 30}"',
        '     font-family="sans-serif" font-size="12">',
        '<rect width="100%" height="100%" fill="white"/>',
        f'<text x="12" y="22" font-size="14" font-weight="bold">{title}</text>',
        f'<path d="M{LEFT + scale:.0f} {TOP - 6}V{bottom + 6}" stroke="#bbb"/>',
        f'<text x="{LEFT + scale:.0f}" y="{bottom + 20}" text-anchor="middle">Redis 8.8</text>',
    ]
    for row, operation in enumerate(operations):
        parts.append(
            f'<text x="{LEFT - 8}" y="{TOP + row * group + group // 2 - 2}" text-anchor="end">{operation}</text>'
        )
    for index, ((side, ratios), colour) in enumerate(zip(series.items(), COLOURS, strict=False)):
        x = LEFT + 130 * index
        parts.append(
            f'<rect x="{x}" y="35" width="11" height="11" fill="{colour}"/><text x="{x + 16}" y="45">{side}</text>'
        )
        for operation, ratio in ratios.items():
            y, length = TOP + operations.index(operation) * group + index * BAR, ratio * scale
            parts.append(f'<rect x="{LEFT}" y="{y}" width="{length:.0f}" height="{BAR - 1}" fill="{colour}"/>')
            parts.append(f'<text x="{LEFT + length + 4:.0f}" y="{y + 10}" font-size="11">{ratio:.1f}x</text>')
    return "\n".join([*parts, "</svg>\n"])
