"""Rewrites the manual's tables from the code: `python docs/scripts/fill_tables.py`."""

import re
from pathlib import Path

from satcache_env.train.reporting import reference
from satcache_env.train.reporting.tables import markdown

DOCS = Path(__file__).parent.parent

_MARKED = re.compile(r"(<!-- table: (\w+) ?(\w*) -->\n).*?(<!-- end -->)", re.DOTALL)


def filled(page: str) -> str:
    def table(marked: re.Match[str]) -> str:
        opening, name, problem, closing = marked.groups()
        grid = getattr(reference, name)(*filter(None, [problem]))
        return f"{opening}{markdown(grid, keep_markup=True)}\n{closing}"

    return _MARKED.sub(table, page)


if __name__ == "__main__":
    for path in [DOCS.parent / "README.md", *DOCS.glob("*.md")]:
        path.write_text(filled(path.read_text(encoding="utf-8")), encoding="utf-8")
