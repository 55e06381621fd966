import re

import pytest

from flowcomp_tools import paths

README = paths.ROOT / "README.md"
PAGES = [README, *sorted((paths.ROOT / "docs").rglob("*.md"))]


def prose(page):
    return re.sub(r"(?ms)^```.*?^```$", "", page.read_text("utf-8"))


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"(?m)^#+ (.*)$", prose(page))
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    for target in re.findall(r"\]\(([^)\s]+)\)", prose(page)):
        if "://" not in target:
            name, _, anchor = target.partition("#")
            yield (page.parent / name).resolve() if name else page, anchor


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(paths.ROOT)))
def test_every_link_and_anchor_resolves(page):
    broken = [
        f"{target}#{anchor}"
        for target, anchor in links(page)
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]
    assert not broken


def test_the_readme_lists_every_page():
    assert set(PAGES) - {target for target, _ in links(README)} == {README}


def test_the_pages_that_the_code_names_exist():
    folders = ("bench", "boards", "examples", "firmware", "host_tests", "tools")
    files = [f for name in folders for f in (paths.ROOT / name).rglob("*") if f.suffix in (".py", ".toml")]
    named = {page for file in files for page in re.findall(rb"docs/[\w/-]+\.md", file.read_bytes())}
    assert named
    assert not [page for page in named if not (paths.ROOT / page.decode()).exists()]
