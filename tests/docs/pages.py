"""The manual's pages, parsed as GitHub parses them."""

import re
from functools import cache
from pathlib import Path

from markdown_it import MarkdownIt

ROOT = Path(__file__).parents[2]
PAGES = ["README.md", *sorted(f"docs/{path.name}" for path in (ROOT / "docs").glob("*.md"))]


@cache
def tokens(page):
    return MarkdownIt("commonmark").enable("table").parse((ROOT / page).read_text(encoding="utf-8"))


def blocks(page):
    """Return each block of code as its language and its text."""
    return [(token.info, token.content) for token in tokens(page) if token.type in ("fence", "code_block")]


def inline(page, *kinds):
    return [child for token in tokens(page) for child in token.children or () if child.type in kinds]


def anchors(page):
    found = []
    for opening, heading in zip(tokens(page), tokens(page)[1:], strict=False):
        if opening.type == "heading_open":
            title = "".join(child.content for child in heading.children)
            found.append(re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-"))
    return found


def tables(page):
    """Return the rows under each heading, without header rows. A row is a list of its cells' Markdown."""
    found, rows = {}, []
    for before, token in zip(tokens(page), tokens(page)[1:], strict=False):
        if before.type == "heading_open":
            rows = found[token.content] = []
        elif (before.type, token.type) == ("tr_open", "td_open"):
            rows.append([])
        elif before.type == "td_open":
            rows[-1].append(token.content)
    return found
