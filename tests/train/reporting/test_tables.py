import csv
import io
from xml.etree import ElementTree

import pytest
from markdown_it import MarkdownIt

from satcache_env.support.grids import Grid
from satcache_env.train.reporting import latex, tables

NAMES = [
    "a|b\\",
    "<script>alert(1)</script>",
    "[link](target) ![x](y) [/bold]",
    "*stars* _under_ `code` ~~gone~~ snake_case &amp; $x$",
    "# heading",
    "- item",
    "1. item",
    "[note]: target",
]


@pytest.mark.parametrize("name", NAMES)
def test_names_stay_text_in_markdown_and_in_the_terminal(name):
    grid = Grid((name, "mean"), [(name, "-1.5")], [name])
    html = MarkdownIt().enable(["table", "strikethrough"]).render(tables.markdown(grid))
    page = ElementTree.fromstring(f"<page>{html}</page>")
    leaves = [(each.tag, each.text) for each in page.iter() if not len(each)]
    assert leaves == [("th", name), ("th", "mean"), ("td", name), ("td", "-1.5"), ("p", name)]
    assert str(grid).count(name) == 3


def test_names_stay_text_in_latex():
    grid = Grid(("policy", "mean"), [("[a]_b & 5% \\input{x} --ρ\n\n#$^~", "-1.5")])
    row = (
        r"{[}a{]}\_b \& 5\% \textbackslash{}input\{x\} -{}-$\rho$ "
        r"\#\$\textasciicircum{}\textasciitilde{} & $-$1.5 \\"
    )
    assert row in latex.table(grid, "Caption").splitlines()


def test_csv_holds_no_formula_and_every_digit():
    records = [{"name": "=1+1", "mean": -1 / 3}, {"name": 'a,"b"\nc', "@more": None}]
    assert list(csv.reader(io.StringIO(tables.as_csv(records)))) == [
        ["name", "mean", "'@more", "format"],
        ["'=1+1", repr(-1 / 3), "", "1"],
        ['a,"b"\nc', "", "", "1"],
    ]
