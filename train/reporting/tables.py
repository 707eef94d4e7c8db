"""Tables as Markdown, LaTeX and CSV. Whatever users call things, it stays text."""

import csv
import io
import re
import unicodedata
from collections.abc import Mapping, Sequence

from satcache_env.train.terminal import Grid

CSV_FORMAT = 1

Record = Mapping[str, str | float | None]

_FIGURES = re.compile(r"[-–\d.,%e+\[\] ]*")
_PROSE_LENGTH = 40  # a column with a longer cell is wrapped
_FORMULA_STARTS = ("=", "+", "-", "@")
# Markdown reads no emphasis in snake_case, and no link in a bracket that nothing follows.
_MARKUP = re.compile(r"[\\`*|]|(?<![^\W_])_|_(?![^\W_])|\](?=[(\[:])")
_BLOCK_START = re.compile(r"^(\d*)([#+-]|(?<=\d)[.)])(?=\s|#|-|$)")
_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", "$": "&#36;", "~": "&#126;"})
_GREEK = re.compile(r"GREEK (SMALL|CAPITAL) LETTER (\w+)")
_LATEX_CAPITALS = "ΓΔΘΛΞΠΣΥΦΨΩ"  # the others look Latin, and have no command
_LATEX = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    **{character: f"{{{character}}}" for character in "[]*"},  # `\\` would take them as its own
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "–": "--",
    "−": "$-$",
    "×": r"$\times$",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
    "≈": r"$\approx$",
    "→": r"$\to$",
}


def numeric_columns(grid: Grid) -> list[bool]:
    """Which columns hold only figures, and so are set flush right. The first holds names."""
    return [
        column > 0 and all(_FIGURES.fullmatch(row[column]) for row in grid.rows)
        for column in range(len(grid.headings))
    ]


def markdown(grid: Grid, *, keep_markup: bool = False) -> str:
    """A pipe table, then each note as a paragraph. Keep markup only in text that is ours."""
    cell, note = (_piped, str) if keep_markup else (_markdown_inline, markdown_text)

    def line(cells: Sequence[str]) -> str:
        return f"| {' | '.join(map(cell, cells))} |"

    rule = "|".join("---:" if numeric else "---" for numeric in numeric_columns(grid))
    table = "\n".join([line(grid.headings), f"|{rule}|", *map(line, grid.rows)])
    return "\n\n".join([table, *map(note, grid.notes)])


def _piped(text: str) -> str:
    return _one_line(text).replace("|", r"\|")


def markdown_text(text: str) -> str:
    return _BLOCK_START.sub(r"\1\\\2", _markdown_inline(text))


def _markdown_inline(text: str) -> str:
    return _MARKUP.sub(r"\\\g<0>", _one_line(text)).translate(_ENTITIES)


def latex(grid: Grid, caption: str) -> str:
    """A `table` that needs the booktabs package. Its notes join the caption."""
    numeric = numeric_columns(grid)

    def line(cells: Sequence[str]) -> str:
        return " & ".join(cells) + r" \\"

    def cell(text: str, is_numeric: bool) -> str:
        return _latex_text(text.replace("-", "−") if is_numeric else text)

    def alignment(column: int) -> str:
        prose = any(len(row[column]) > _PROSE_LENGTH for row in grid.rows)
        return "r" if numeric[column] else r"p{0.35\linewidth}" if prose else "l"

    return "\n".join(
        [
            r"\begin{table}",
            r"\centering\footnotesize",
            rf"\caption{{{_latex_text(' '.join([caption, *grid.notes]))}}}",
            rf"\begin{{tabular}}{{{''.join(map(alignment, range(len(numeric))))}}}",
            r"\toprule",
            line([_latex_text(heading) for heading in grid.headings]),
            r"\midrule",
            *(line(list(map(cell, row, numeric))) for row in grid.rows),
            r"\bottomrule",
            r"\end{tabular}",
            r"\end{table}",
        ]
    )


def _latex_text(text: str) -> str:
    unjoined = re.split(r"(?<=-)(?=-)", _one_line(text))  # two hyphens would become a dash
    return "{}".join("".join(map(_latex_character, part)) for part in unjoined)


def _latex_character(character: str) -> str:
    greek = _GREEK.fullmatch(unicodedata.name(character, ""))
    if greek and character != "ο" and (character.islower() or character in _LATEX_CAPITALS):
        name = greek[2].lower().replace("lamda", "lambda")
        return f"$\\{name if character.islower() else name.capitalize()}$"
    return _LATEX.get(character, character)


def as_csv(records: Sequence[Record]) -> str:
    """Numbers keep every digit. A key that a record lacks is an empty cell."""
    columns = [*dict.fromkeys(key for record in records for key in record)]
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow([*map(_no_formula, columns), "format"])
    writer.writerows([*(_no_formula(r.get(key)) for key in columns), CSV_FORMAT] for r in records)
    return text.getvalue()


def _no_formula(value: str | float | None) -> str | float | None:
    """A spreadsheet would run such a cell; after an apostrophe it is text."""
    runs = isinstance(value, str) and value.lstrip().startswith(_FORMULA_STARTS)
    return f"'{value}" if runs else value


def _one_line(text: str) -> str:
    return " ".join(text.split())
