"""The LaTeX source of a document."""

import functools
import itertools
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import attrs

import vatican
from vatican.exporters import _contents
from vatican.exporters._contents import switch

_MATHEMATICS = {
    **dict(zip("ℓ≤≥≈≠∞", ["ell", "leq", "geq", "approx", "neq", "infty"], strict=True)),
    **{c: unicodedata.name(c).split()[-1].lower() for c in "αβγδεζηθικνξπρστυφχψω"},
    **{c: unicodedata.name(c).split()[-1].title() for c in "ΓΔΘΞΠΣΦΨΩ"},
    "λ": "lambda",
    "Λ": "Lambda",
}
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
    **dict.fromkeys("\u2009\u202f", r"\,"),
    **dict.fromkeys("\u2010\u2011", "{-}"),
    **{c: rf"\ensuremath{{\{name}}}" for c, name in _MATHEMATICS.items()},
    "−": r"\ensuremath{-}",
    "′": r"\ensuremath{'}",
    **{c: rf"\textsubscript{{{digit}}}" for digit, c in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    **{c: rf"\textsuperscript{{{digit}}}" for digit, c in zip("0456789+", "⁰⁴⁵⁶⁷⁸⁹⁺", strict=True)},
}
# Beside those, pdflatex has ASCII, Latin-1, most of Latin Extended-A, Romanian and some signs.
_IN_PDFLATEX = "(?![ĦħĸĿŀŉŦŧ])[ -~\xa0-\u017eȘșȚțẞ–—‘’‚“”„‹›†‡•…‰€™℃№←↑→↓]"
_MARKS = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030c\u0323\u0327\u0328"
_ACCENTS = dict(zip(_MARKS, "`'^~=u.\"rvdck", strict=True))
_GREEK_WORD = "[\u0370-\u03ff\u1f00-\u1fff]{2,}"


def escape(text: str, role: str = "") -> str:
    """A Greek letter alone is a symbol. In a word it is left to the font."""
    if text.isascii() and text.isalnum():
        return text
    pieces = re.split(f"({_GREEK_WORD})", unicodedata.normalize("NFC", text))
    pieces[::2] = ["".join(_spelling(c) or c for c in piece) for piece in pieces[::2]]
    return re.sub(r"([-,])(?=\1)", r"\1{}", "".join(pieces))


def beyond_pdflatex(texts: Iterable[str]) -> list[str]:
    """The characters of these texts that need XeLaTeX."""
    text = unicodedata.normalize("NFC", " ".join(texts))
    lacking = {c for c in set(text) if not _spelling(c)}
    return sorted(lacking.union(*re.findall(_GREEK_WORD, text)))


@functools.cache
def _spelling(c: str) -> str | None:
    """How pdflatex prints a character, if it can."""
    if c in _ESCAPES:
        return _ESCAPES[c]
    if re.fullmatch(_IN_PDFLATEX, c):
        return c
    letter, *marks = list(unicodedata.normalize("NFD", c))
    if letter.isascii() and len(marks) == 1 and marks[0] in _ACCENTS:
        dotless = letter in "ij" and unicodedata.combining(marks[0]) == 230  # the mark is above
        return "\\" + _ACCENTS[marks[0]] + "{" + "\\" * dotless + letter + "}"
    return None


_FONTS = ("Noto Serif CJK SC", "Noto Sans CJK SC", "Songti SC", "Microsoft YaHei")
_ALPHABET_FONTS = ("Noto Serif", "DejaVu Serif", "Times New Roman")
_PORTRAIT, _LANDSCAPE, _IN_A_PAPER, _WIDEST = 95, 145, 70, 40  # characters
_ROWS_IN_A_COLUMN = 30
_ROWS_MEASURED = 1000
_MOST_WIDE_HEADINGS = 8


@attrs.frozen
class _Page:
    """Where tables go: `room` characters across, in a whole document or in someone else's."""

    room: int
    whole: bool

    def tables(
        self, header: Sequence[str], rows: Iterable[Sequence[str]], widths: Sequence[int]
    ) -> Iterator[str]:
        """One table, or several that each repeat the first column if it is wider than the page."""
        groups = _contents.column_groups(_padded(widths), self.room)
        rest = iter(rows)
        first = list(itertools.islice(rest, _ROWS_MEASURED if len(groups) == 1 else None))
        for group in groups:
            columns = "".join("l" if widths[i] <= _WIDEST else f"p{{{_WIDEST}ex}}" for i in group)
            head = " & ".join(escape(header[i]) for i in group)
            lines = (
                " & ".join(row[i] for i in group) + r" \\" for row in itertools.chain(first, rest)
            )
            if self.whole:
                yield rf"{{\setlength{{\tabcolsep}}{{4pt}}\begin{{longtable}}[l]{{{columns}}}"
                # The widest cells, unprinted, so that the header lines up at the first run.
                widest = (max((row[i] for row in first), key=len) for i in group)
                yield " & ".join(widest) + r" \kill"
                yield rf"\toprule {head} \\ \midrule\endhead"
                yield r"\bottomrule\endfoot"
                yield from lines
                yield r"\end{longtable}}"
                continue
            tall = _ROWS_IN_A_COLUMN // max(-(-widths[i] // _WIDEST) for i in group) or 1
            yield rf"\VaticanOpen{{{columns}}}{{{head}}}"
            for number, line in enumerate(lines):
                yield from [r"\VaticanBreak"] * (number > 0 and number % tall == 0)
                yield line
            yield r"\VaticanClose"


def latex_lines(document: vatican.Document, target: vatican.Target) -> Iterator[str]:
    whole = not switch(target, "fragment")
    notes = [note for note in _contents.about_rows(document) if note[0] != _contents.LEGEND]
    foreign = beyond_pdflatex(_words(document, notes))
    if foreign:
        target.notice(
            f"pdflatex has no {' '.join(foreign[:5])}. Compile this with xelatex and a font that "
            "has them, which the option font can name."
        )
    yield f"% !TEX program = {'xelatex' if foreign else 'pdflatex'}"
    if whole:
        _, widths = _columns(document, _contents.session_numbers(document)[0], bool(foreign))
        landscape = sum(_padded(widths)) > _PORTRAIT
        page = _Page(_LANDSCAPE if landscape else _PORTRAIT, whole)
        yield from _preamble(landscape)
        yield from _fonts(foreign, target.options.get("font"))
        yield from _opening(document)
    else:
        page = _Page(_IN_A_PAPER, whole)
        yield (Path(__file__).with_name("templates") / "fragment.tex").read_text("utf-8").rstrip()
    yield from _schedule(document, page, bool(foreign))
    if switch(target, "triangle"):
        yield from _triangles(document, target, page)
    if whole:
        yield from _efficiency(document, page)
        yield from _paragraphs(notes)
        yield from _closing(document, page)
    else:
        yield from _paragraphs(notes[:2])


def _words(document: vatican.Document, notes: Iterable[tuple[str, str]]) -> Iterator[str]:
    yield _contents.full_title(document)
    yield from (text for note in notes for text in note)
    for table in filter(None, [document.table(), document.code_break_table()]):
        yield from table.header
        yield from (word for _, words in table.words() for word in words)


def _preamble(landscape: bool) -> Iterator[str]:
    """It needs LaTeX's base alone, and looks better with booktabs and lmodern."""
    yield r"\documentclass[10pt,a4paper]{article}"
    yield rf"\usepackage[margin=18mm,includehead,headsep=5mm{',landscape' * landscape}]{{geometry}}"
    yield r"\usepackage{longtable}"
    yield r"\IfFileExists{booktabs.sty}{\usepackage{booktabs}}"
    yield r"  {\def\toprule{\hline}\def\midrule{\hline}\def\bottomrule{\hline}}"
    yield r"\tracinglostchars=3 % a character that the font lacks is an error, not a blank"


def _fonts(foreign: Sequence[str], font: str | None) -> Iterator[str]:
    if not foreign:
        yield r"\usepackage[T1]{fontenc}"
        yield r"\IfFileExists{lmodern.sty}{\usepackage{lmodern}}{}"
        return
    yield r"\usepackage{fontspec}"
    if font is None:
        for name in reversed(_FONTS if foreign[-1] >= "\u2e80" else _ALPHABET_FONTS):
            yield rf"\IfFontExistsTF{{{name}}}{{\setmainfont{{{name}}}}}{{}}"
    elif re.fullmatch(r"[\w .-]+", font):
        yield rf"\setmainfont{{{font}}}"
    else:
        raise vatican.InputError(f"{font!r} is not a font's name. Try 'Noto Serif CJK SC'.")


def _opening(document: vatican.Document) -> Iterator[str]:
    title = _contents.full_title(document)
    head = escape(title if len(title) <= _PORTRAIT else title[: _PORTRAIT - 1] + "…")
    yield rf"\makeatletter\def\@oddhead{{\footnotesize {head}\hfil}}\makeatother"
    if label := _contents.list_label(document):
        foot = rf"\def\@oddfoot{{\footnotesize {label}\hfil\thepage}}"
        yield rf"\makeatletter{foot}\g@addto@macro\ps@plain{{{foot}}}\makeatother"
    yield r"\begin{document}\raggedright\thispagestyle{plain}"
    if document.study:
        yield rf"\section*{{{escape(document.study)}}}"
    yield rf"\{'sub' * bool(document.study)}section*{{{escape(document.title)}}}"


def _columns(
    document: vatican.Document, session: int | None, wide_letters: bool
) -> tuple[list[str], list[int]]:
    """The header and widths. Many periods get short headings, so that more fit on a page."""
    table = document.table(session)
    header, widths, given = table.header, table.widths, _contents.given_columns(table)
    if len(given) > _MOST_WIDE_HEADINGS:
        longest = max(map(len, document.labels)) * (2 if wide_letters else 1)
        for period, i in enumerate(given, 1):
            header[i] = f"P{period}"
            widths[i] = max(longest, len(header[i]))
    return header, widths


def _schedule(document: vatican.Document, page: _Page, wide_letters: bool) -> Iterator[str]:
    def missed(text: str, role: str) -> str:
        return f"({escape(text)})" if text and role in ("treatment", "code") else escape(text)

    for session in _contents.session_numbers(document):
        header, widths = _columns(document, session, wide_letters)
        if "dropped" in document.status:
            for i in _contents.given_columns(document.table(session)):
                widths[i] += 2
        if session:
            yield rf"\subsubsection*{{Session {session}}}"
        rows = _contents.struck_rows(document, session, escape, missed)
        yield from page.tables(header, rows, widths)
    brackets = "Brackets mark the visits that drop-outs missed." * ("dropped" in document.status)
    label = "" if page.whole else _contents.list_label(document)
    for remark in filter(None, [_contents.legend_sentence(document), brackets, label]):
        yield rf"\par\noindent {escape(remark)}\par"


def _efficiency(document: vatican.Document, page: _Page) -> Iterator[str]:
    efficiencies = _contents.efficiency_table(document)
    if efficiencies and efficiencies.estimable:
        text = f"1 means that nothing is lost to carry-over. {efficiencies.assumption}"
        yield from _paragraphs([("Efficiency", text)])
        header = ["Carry-over lasts", *efficiencies.columns]
        rows = [[lasts, *(text for text, _ in cells)] for lasts, cells in efficiencies.cells()]
        yield from page.tables(header, rows, [16] * len(header))
    elif efficiencies:
        yield from _paragraphs([("Efficiency", _contents.NOT_ESTIMABLE)])


def _paragraphs(notes: Iterable[tuple[str, str]]) -> Iterator[str]:
    for heading, text in notes:
        breakable = re.sub(r"(\w{32})(?=\w)", r"\1\\allowbreak{}", escape(text))
        yield rf"\par\smallskip\noindent\textbf{{{escape(heading)}.}} {breakable}\par"


def _closing(document: vatican.Document, page: _Page) -> Iterator[str]:
    if breaks := document.code_break_table():
        yield r"\subsubsection*{Code breaks}"
        yield from page.tables(breaks.header, breaks.rows(escape), breaks.widths)
    if document.kind in _contents.SCHEDULES:
        yield r"\par\bigskip\begin{tabular}{@{}llll} & Name & Signature & Date \\"
        line = r" & \rule{48mm}{.4pt}" * 2 + r" & \rule{28mm}{.4pt} \\"
        yield from (rf"\rule{{0pt}}{{9mm}}{signer}{line}" for signer in _contents.SIGNERS)
        yield r"\end{tabular}"
    yield r"\end{document}"


def _padded(widths: Iterable[int]) -> list[int]:
    return [min(width, _WIDEST) + 2 for width in widths]


def _triangles(document: vatican.Document, target: vatican.Target, page: _Page) -> Iterator[str]:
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
            yield from page.tables(header, rows, [5, *[width] * group.order])
