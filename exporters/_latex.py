"""The LaTeX source of a document."""

import re
from collections.abc import Iterable, Iterator, Sequence

import vatican
from vatican.exporters._options import switch

_ESCAPES = {
    **{c: "\\" + c for c in "&%$#_{}"},
    **{c: "{" + c + "}" for c in "[]*"},  # or they would be options of the line break before
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\textquotedbl{}",
    "'": r"\textquotesingle{}",
    "`": r"\textasciigrave{}",
    "\n": r"\newline{}",
    "μ": r"\textmu{}",
    **{
        c: rf"\ensuremath{{{code}}}"
        for c, code in zip(
            "ℓ−≤≥αβγδρτσ",
            r"\ell - \leq \geq \alpha \beta \gamma \delta \rho \tau \sigma".split(),  # noqa: SIM905
            strict=True,
        )
    },
}
# Beside those, pdflatex has ASCII, Latin-1, most of Latin Extended-A and some punctuation.
_BEYOND_PDFLATEX = "[^\n -~\xa0-\u017e–—‘’“”…€™]|[ĦħĸĿŀŉŦŧ]"
_FONTS = ("Noto Serif CJK SC", "Noto Sans CJK SC", "Songti SC", "Microsoft YaHei")
_ALPHABET_FONTS = ("Noto Serif", "DejaVu Serif", "Times New Roman")
_PORTRAIT, _LANDSCAPE, _WIDEST = 95, 145, 40  # characters


def escape(text: str, role: str = "") -> str:
    return re.sub(r"([-,])(?=\1)", r"\1{}", "".join(_ESCAPES.get(c, c) for c in text))


def latex_lines(document: vatican.Document, target: vatican.Target) -> Iterator[str]:
    table, whole = document.table(), not switch(target, "fragment")
    words = [document.title, *table.header, *(w for _, words in table.words() for w in words)]
    words += [text for _, text in document.notes]
    foreign = sorted(set(re.findall(_BEYOND_PDFLATEX, "".join(words))) - set(_ESCAPES))
    if foreign:
        target.notice(
            f"pdflatex has no {' '.join(foreign[:5])}. Compile this with xelatex and a font that "
            "has them (--option font=NAME)."
        )
    yield f"% !TEX program = {'xelatex' if foreign else 'pdflatex'}"
    header, widths = table.header, table.widths
    periods = [i for i, name in enumerate(header) if re.fullmatch(r"Period \d+", name)]
    if len(periods) > 8:  # a narrow header, so that more periods fit on a page
        header = [name.replace("Period ", "P") for name in header]
        longest = max(map(len, document.labels)) * (2 if foreign else 1)
        for i in periods:
            widths[i] = max(longest, len(header[i]))
    landscape = whole and _room(widths) > _PORTRAIT
    if whole:
        yield from _preamble(foreign, landscape, target.options.get("font"))
        yield rf"\section*{{{escape(document.title)}}}"
    else:
        yield r"% Needs \usepackage[T1]{fontenc} (fontspec for xelatex), booktabs and longtable."
    page = _LANDSCAPE if landscape else _PORTRAIT - 25 * (not whole)
    yield from _tables(header, list(table.rows(escape)), widths, page)
    if switch(target, "triangle"):
        yield from _triangles(document, target, page)
    if document.models and whole:
        titles, *rows = document.efficiency_rows()
        yield r"\paragraph{Efficiency} 1 means that nothing is lost to carry-over."
        yield from _tables(titles, rows, [16] * len(titles), page)
    for heading, text in document.notes if whole else document.notes[:2]:
        text = re.sub(r"(\w{32})(?=\w)", r"\1\\allowbreak{}", escape(text))
        yield rf"\par\smallskip\noindent\textbf{{{escape(heading)}.}} {text}\par"
    if whole:
        yield r"\end{document}"


def _preamble(foreign: Sequence[str], landscape: bool, font: str | None) -> Iterator[str]:
    yield r"\documentclass[10pt,a4paper]{article}"
    yield rf"\usepackage[margin=18mm{',landscape' * landscape}]{{geometry}}"
    yield r"\usepackage{booktabs,longtable}"
    yield r"\tracinglostchars=3 % a character that the font lacks is an error, not a blank"
    if foreign:
        if font and not re.fullmatch(r"[\w .-]+", font):
            raise vatican.InputError(f"{font!r} is not a font's name. Try 'Noto Serif CJK SC'.")
        yield r"\usepackage{fontspec}"
        for name in (
            () if font else reversed(_FONTS if foreign[-1] >= "\u2e80" else _ALPHABET_FONTS)
        ):
            yield rf"\IfFontExistsTF{{{name}}}{{\setmainfont{{{name}}}}}{{}}"
        if font:
            yield rf"\setmainfont{{{font}}}"
    else:
        yield r"\usepackage[T1]{fontenc}"
        yield r"\usepackage{lmodern}"
    yield r"\begin{document}\raggedright"


def _room(widths: Iterable[int]) -> int:
    return sum(min(width, _WIDEST) + 2 for width in widths)


def _tables(
    header: Sequence[str], rows: Sequence[Sequence[str]], widths: Sequence[int], page: int
) -> Iterator[str]:
    """One table, or several that each repeat the first column if it is wider than the page."""
    groups = [[0]]
    for i in range(1, len(header)):
        if len(groups[-1]) > 1 and _room(widths[j] for j in [*groups[-1], i]) > page:
            groups.append([0])
        groups[-1].append(i)
    for group in groups:
        columns = "".join("l" if widths[i] <= _WIDEST else f"p{{{_WIDEST}ex}}" for i in group)
        yield rf"{{\setlength{{\tabcolsep}}{{4pt}}\begin{{longtable}}[l]{{{columns}}}"
        yield r"\toprule " + " & ".join(escape(header[i]) for i in group) + r" \\ \midrule\endhead"
        yield r"\bottomrule\endfoot"
        yield from (" & ".join(row[i] for i in group) + r" \\" for row in rows)
        yield r"\end{longtable}}"


def _triangles(document: vatican.Document, target: vatican.Target, page: int) -> Iterator[str]:
    if not document.tuples:
        target.notice(
            "there is no quotient triangle: this is not a design that comes from a group."
        )
    for orderings in document.tuples:
        group = orderings.group
        names = ["$" + re.sub(r"\^(\d+)", r"^{\1}", name) + "$" for name in group.names]
        for number, a in enumerate(orderings.sequences, 1):
            rows = [[rf"$\mathbf{{a}}_{{{number}}}$", *(names[x] for x in a)]]
            for lag, line in enumerate(vatican.quotient_triangle(group, a), 1):
                rows.append([f"$T_{{{lag}}}$", *[""] * lag, *(names[x] for x in line)])
            header = ["Place", *map(str, range(1, group.order + 1))]
            width = max(map(len, [*group.names, header[-1]]))
            yield rf"\par\noindent Quotient triangle of {rows[0][0]} in {escape(group.name)}:"
            yield from _tables(header, rows, [5, *[width] * group.order], page)
