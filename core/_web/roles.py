"""From what a user says that each column is, to the fields that say how to read a file."""

from collections.abc import Mapping

ROLES = {
    "response": "The results",
    "subject": "Subject",
    "period": "Period",
    "treatment": "Treatment",
    "sequence": "Whole order",
    "session": "Session",
}


def reading_values(roles: Mapping[int, str]) -> dict[str, str]:
    """`roles` is by the columns' positions. The reader judges whether they make sense."""
    places = {role: [str(i) for i in sorted(roles) if roles[i] == role] for role in ROLES}
    subject, period, treatment = (places[role] for role in ("subject", "period", "treatment"))
    said = {"response": places["response"], "session_column": places["session"]}
    values = {name: words for name, words in said.items() if words}
    if places["sequence"]:
        values |= {"columns": places["sequence"], "layout": [], "row_order": []}
    elif len(treatment) > 1:
        values |= {"columns": treatment, "layout": ["wide"], "row_order": []}
    elif treatment:
        columns = subject + period + treatment
        values |= {"columns": columns, "layout": ["long"], "row_order": ["yes"] * (not period)}
    return {name: ",".join(words) for name, words in values.items()}
