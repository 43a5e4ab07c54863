from pathlib import Path

import pytest

from ovalcore.config import PRESETS
from ovalcore_cli.synth.tables import with_tables

ROOT = Path(__file__).parents[3]


@pytest.mark.parametrize(("page", "table"), [("README.md", "choice"), ("docs/core.md", "sizes")])
def test_the_docs_show_the_recorded_routes(page, table):
    expected = with_tables(f"<!-- presets: {table} -->\n")
    assert all(f"\n| `{name}` |" in expected for name in PRESETS)
    hint = "run `python -m ovalcore_cli.synth.tables README.md docs/core.md`"
    assert expected + "\n" in (ROOT / page).read_text(encoding="utf-8"), hint
