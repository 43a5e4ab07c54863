"""Every link within the manual leads to its file, and to the heading or the definition that it names."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
FOLDERS = ("docs", "model", "hdl", "testbench", "scripts")
PAGES = sorted([*ROOT.glob("*.md"), *(page for name in FOLDERS for page in (ROOT / name).rglob("*.md"))])


def prose(page):
    return re.sub(r"^ *```.*?^ *```", "", page.read_text(encoding="utf-8"), flags=re.M | re.S)


def anchors(page):
    """As GitHub makes them."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def is_alive(page, text, target):
    name, _, anchor = target.partition("#")
    file = page.parent / name if name else page
    if not file.exists():
        return False
    if file.suffix == ".py" and (symbol := re.fullmatch(r"`(\w+)`", text)):
        return bool(re.search(rf"\b(def|class) {symbol[1]}\b", file.read_text(encoding="utf-8")))
    return not anchor or anchor in anchors(file)


def dead_links(page):
    links = re.findall(r'(?:\[([^\]]*)\]\(|<img src=")(?!https?:)([^)"\s]+)', prose(page))
    return [target for text, target in links if not is_alive(page, text, target)]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_no_link_is_dead(page):
    assert dead_links(page) == []


def test_a_missing_file_heading_or_definition_is_found(tmp_path):
    (tmp_path / "a.py").write_text("def rule(): ...\n")
    (tmp_path / "a.md").write_text(
        "# The `core`'s size\n[a](#the-cores-size) [`rule`](a.py)\n"
        '[b](b.md) [c](a.md#size) [`rul`](./a.py) <img src="d.png">\n'
    )
    assert dead_links(tmp_path / "a.md") == ["b.md", "a.md#size", "./a.py", "d.png"]
