"""A table as Markdown and as LaTeX, in which names stay text."""

import re

from ..evaluation.sheet import APART, Sheet
from ..text import printable

# Brackets are harmless until something follows that makes them a link.
_MARKDOWN = re.compile(r"[\\`*_<>|&~$@#]|(?<=\])[(\[:]|:(?=/)|(?<=www)\.")
_LATEX = {letter: f"\\{letter}" for letter in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}


def markdown_text(text: str) -> str:
    return _MARKDOWN.sub(r"\\\g<0>", printable(text))


def latex_text(text: str) -> str:
    escaped = "".join(_LATEX.get(letter, letter) for letter in printable(text))
    # Keep ligatures apart, and a line break from taking the next cell's start as its argument.
    return re.sub(r"^(?=\s*[\[*])|(?<=-)(?=-)|(?<=[!?`])(?=`)|(?<=')(?=')", "{}", escaped)


def as_markdown(table: Sheet) -> str:
    def line(cells: list[str]) -> str:
        return f"| {' | '.join(map(markdown_text, cells))} |"

    lines = []
    if not table.is_empty:
        others = len(table.header) - 1
        lines = [
            line(table.header),
            "|---|" + ("--:|" if table.has_figures else "---|") * others,
            *map(line, table.lines),
        ]
        if table.lines_apart:
            lines += [f"| *{APART}* |" + " |" * others, *map(line, table.lines_apart)]
    parts = [markdown_text(table.title), "\n".join(lines), *map(markdown_text, table.notes)]
    return "\n\n".join(filter(None, parts)) + "\n"


def as_latex(table: Sheet) -> str:
    def line(cells: list[str]) -> str:
        return " & ".join(map(latex_text, cells)) + r" \\"

    def figures(cells: list[str]) -> str:
        return f"{latex_text(cells[0])} & {line(cells[1:]).replace('-', '$-$')}"

    columns = max(len(table.header), 1)
    apart = (
        [r"\midrule", rf"\multicolumn{{{columns}}}{{l}}{{\emph{{{APART}}}}} \\"] if table.lines_apart else []
    )
    lines = [
        r"% Needs \usepackage{booktabs}",
        r"\begin{table}",
        r"\centering\footnotesize\setlength{\tabcolsep}{4pt}",
        rf"\caption{{{latex_text(' '.join([f'{table.title}.', *table.notes]))}}}",
        rf"\begin{{tabular}}{{l{'r' * (columns - 1)}}}",
        r"\toprule",
        line(table.header),
        r"\midrule",
        *map(figures, table.lines),
        *apart,
        *map(figures, table.lines_apart),
        r"\bottomrule",
        r"\end{tabular}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"
