"""What a run has counted, and the summary that it ends with.

A run can end at any moment. So a count is kept here only while it is known, and the summary says so when it is not.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from .survey import SortedSet, State

# An estimate can be short by a fifth, and the room that is asked for has to be enough.
MARGIN = 1.25


def size_text(size: float) -> str:
    for unit in ["bytes", "KiB", "MiB"]:
        if abs(size) < 1024:
            return f"{size:.0f} {unit}" if unit == "bytes" else f"{size:.1f} {unit}"
        size /= 1024
    return f"{size:.1f} GiB"


def change_text(growth: int) -> str:
    return f"{size_text(abs(growth))} {'more' if growth > 0 else 'saved'}"


@dataclass
class Totals:
    """What one scan of one primary has found, and has not converted."""

    address: str
    # These are of the sets that can be converted.
    sets: int = 0
    members: int = 0
    unmeasured: int = 0
    growth: int = 0
    slowest: SortedSet | None = None
    # Keys may come in another order next time, so what some sets save is not counted on for the room that others need.
    growth_without_savings: int = 0
    most_meanwhile: int = 0

    better_native: int = 0
    blocked: list[SortedSet] = field(default_factory=list)
    unread: list[SortedSet] = field(default_factory=list)

    def add(self, found: SortedSet) -> None:
        match found.state:
            case State.BETTER_NATIVE:
                self.better_native += 1
            case State.BLOCKED:
                self.blocked.append(found)
            case State.UNREAD:
                self.unread.append(found)
            case State.TO_CONVERT:
                self.sets += 1
                self.members += found.members
                self.unmeasured += not found.is_measured
                self.growth += found.growth
                lasting = max(found.growth, 0)
                self.growth_without_savings += lasting
                self.most_meanwhile = max(self.most_meanwhile, found.bytes_meanwhile - lasting)
                if not self.slowest or found.seconds > self.slowest.seconds:
                    self.slowest = found

    def peak(self) -> int:
        """The most by which the server's memory will be above where it started."""
        return int(self.growth_without_savings * MARGIN) + self.most_meanwhile


@dataclass
class Tally:
    # Those for which a server has replied that it converted them.
    converted: int = 0
    growth: int = 0
    # From just before a conversion is sent until its reply is counted.
    awaits_reply: bool = False
    # What the last scan of all primaries found. None from the moment that this may no longer hold.
    remainder: list[Totals] | None = None

    def has_obstacles(self) -> bool:
        return any(totals.blocked or totals.unread for totals in self.remainder or [])

    def reasons(self, names_a_reason: int | None) -> Iterator[str]:
        """The lines that say why sets stay as they are."""
        by_reason = defaultdict(list)
        for totals in self.remainder or []:
            for found in totals.blocked + totals.unread:
                what = "left" if found.state == State.BLOCKED else "could not be read"
                by_reason[what, found.reason].append(f"  {totals.address} {found}")
        for (what, reason), names in by_reason.items():
            yield f"{len(names):,} {what}, each because {reason}:"
            yield from (shown := names[:names_a_reason])
            if len(shown) < len(names):
                yield "  ..."

    def last_line(self) -> str:
        converted = f"{'at least ' * self.awaits_reply}{self.converted:,} converted"
        change = f"about {change_text(self.growth)}"
        if self.remainder is None:
            return f"{converted}, an unknown number left, {change}"
        left = sum(totals.sets + len(totals.blocked) for totals in self.remainder)
        unread = sum(len(totals.unread) for totals in self.remainder)
        left_text = f"between {left:,} and {left + unread:,} left" if unread else f"{left:,} left"
        kept = sum(totals.better_native for totals in self.remainder)
        return f"{converted}, {left_text}, {change}" + (
            f", and {kept:,} kept native as they would grow" if kept else ""
        )
