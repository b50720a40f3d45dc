"""Writing figures as tables."""

from collections.abc import Iterable, Sequence

MILLION = 1_000_000


def table(head: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in [head, ["---"] * len(head), *rows])


def times(ratio: float) -> str:
    """A loss stands out."""
    if round(ratio, 2) < 1:
        return f"**{ratio:.2f}x**"
    return f"{ratio:.2f}x" if ratio < 2 else f"{ratio:.1f}x"
