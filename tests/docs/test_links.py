"""Every link within the manual leads somewhere."""

import os
import re
from urllib.parse import urlsplit

import pytest

from tests.docs.pages import PAGES, ROOT, anchors, inline


def links(page):
    """Yield each relative link as a path from the project's root, and an anchor."""
    for token in inline(page, "link_open", "image"):
        url = urlsplit(token.attrs.get("href") or token.attrs["src"])
        if not url.scheme:
            path = os.path.normpath((ROOT / page).parent / url.path if url.path else ROOT / page)
            yield (ROOT / path).relative_to(ROOT).as_posix(), url.fragment


@pytest.mark.parametrize("page", PAGES)
def test_links_and_anchors_resolve(page):
    broken = [
        (path, anchor)
        for path, anchor in links(page)
        if not (ROOT / path).exists() or (anchor and anchor not in anchors(path))
    ]
    assert broken == []


@pytest.mark.parametrize("page", PAGES)
def test_the_scripts_that_are_named_exist(page):
    named = re.findall(
        r"\b(?:benchmarks|examples|tests)/[\w/]+\.\w+", (ROOT / page).read_text(encoding="utf-8")
    )
    assert [path for path in named if "VERSION" not in path and not (ROOT / path).exists()] == []


def test_the_readme_leads_to_every_page():
    assert set(PAGES[1:]) - {path for path, _ in links("README.md")} == set()
