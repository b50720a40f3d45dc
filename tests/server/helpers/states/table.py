"""The table of server states as docs/module.md has it, and a row as the checks quote it."""

from servers import ROOT

TITLE = "## Expiry and waiters in each server state"
HEADING = (
    "The server is",
    "When a command meets an expired member, the member",
    "Background expiry",
    "When there is a job, its waiter",
)


class Row:
    def __init__(self, state, *, expired_member, background, waiter):
        self.cells = (state, expired_member, background, waiter)
        self.checks = []

    def check(self, function):
        """Marks a function that brings this state about in one way, and checks the row. It is given `start`."""
        self.checks.append(function)
        return function


def section_lines():
    _, after_title = (ROOT / "docs/module.md").read_text(encoding="utf-8").split(TITLE)
    return after_title.split("\n## ")[0].splitlines()


def documented_rows():
    """The cells of the heading and of each row."""
    lines = [line.strip() for line in section_lines() if line.startswith("|") and not line.startswith("|--")]
    return [tuple(cell.strip() for cell in line.split("|")[1:-1]) for line in lines]


def documented_footnotes():
    """The paragraphs that start with a raised number, each as one line."""
    paragraphs = "\n".join(section_lines()).split("\n\n")
    return [" ".join(paragraph.split()) for paragraph in paragraphs if paragraph.startswith(tuple("¹²³⁴⁵"))]
