"""Trying each piece of advice before it is given."""

from collections.abc import Callable, Iterator

from attrs import evolve

from vatican._errors import InputError
from vatican._readers.labels import Reading
from vatican._readers.options import Options
from vatican._readers.questions import Answer, Question

Reader = Callable[[Options], Reading]

_MOST_ANSWERS = 6
_FURTHER_QUESTIONS = 2
_ABOUT_CELLS = {"ignore_case", "conflict", "decimal", "missing"}
_BEFORE_THE_TABLE = {"encoding", "sheet", "header", *_ABOUT_CELLS}


def asking(read: Reader, options: Options) -> Reading:
    """Read. A question, whether it stops the reading or not, keeps only the answers that work."""
    try:
        reading = read(options)
    except Question as error:
        question = error.with_traceback(None)  # the frames hold the whole table
    else:
        told = (" ".join(_tried(doubt, read, options).sentences()) for doubt in reading.doubts)
        return evolve(reading, cautions=(*reading.cautions, *told), doubts=())
    raise _tried(question, read, options)


def _tried(question: Question, read: Reader, options: Options) -> Question:
    question.answers = tuple(_working(question, read, options, _FURTHER_QUESTIONS))[:_MOST_ANSWERS]
    return question


def _working(question: Question, read: Reader, options: Options, depth: int) -> Iterator[Answer]:
    for given in question.answers[:_MOST_ANSWERS]:
        try:
            if (settled := options.adding(given.keywords)) == options:
                continue
            reading = read(settled)
        except Question as error:
            further = error.with_traceback(None)
        except InputError:
            continue
        else:
            if _is_believable(reading):
                yield evolve(given, outcome=reading.outline)
            continue
        if depth and _are_separate(question, further):
            for more in _working(further, read, settled, depth - 1):
                label = f"{given.label}, and {more.label[0].lower()}{more.label[1:]}"
                yield Answer(label, {**given.keywords, **more.keywords}, more.outcome)


def _are_separate(first: Question, second: Question) -> bool:
    """Otherwise the second question shows that the answer to the first was wrong."""
    on_its_own = _BEFORE_THE_TABLE.issuperset(first.options)
    return second.promising and (on_its_own or _ABOUT_CELLS.issuperset(second.options))


def _is_believable(reading: Reading) -> bool:
    """The wrong columns give one order for all, stray labels, or visits empty or in dispute."""
    rows = reading.rows
    lost = int((rows < 0).sum())
    varied = bool(((rows != rows.max(axis=0)) & (rows >= 0)).any())
    few_slips = len(reading.rare) <= max(1, len(reading.treatments) // 4)
    return varied and few_slips and 2 * max(lost, reading.disputed) <= rows.size
