"""An error as the page shows it, with the reader's table and answers if it has a question."""

from vatican._errors import VaticanError
from vatican._readers.questions import Question
from vatican._web import limits
from vatican._web.outcomes import Refusal
from vatican._web.submission import as_values


def refusal(error: VaticanError) -> Refusal:
    if not isinstance(error, Question) or error.argument in ("design", "ids_file"):
        return Refusal(message=str(error), field=error.argument)
    preview = error.preview
    roles = ["response"] * ("response" in error.options)
    if "columns" in error.options or "layout" in error.options:
        roles += ["subject", "period", "treatment", "sequence", "session"]
    answers = [(a.label, a.outcome, as_values(a.keywords)) for a in error.answers]
    return Refusal(
        message=f"{error.cause} {error.advice}".strip() if answers or roles else str(error),
        answers=answers,
        headings=preview.headings[: limits.COLUMNS] if preview else (),
        rows=[row[: limits.COLUMNS] for row in preview.rows] if preview else (),
        roles=roles,
        asks=error.options,
    )
