"""Each thing that a user can fill in. A field is named as the API's keyword is."""

from collections.abc import Mapping
from typing import Literal

import attrs

Widget = Literal["text", "lines", "names", "whole", "choice", "tick", "date", "file"]


@attrs.frozen
class Input:
    """`lines` gives the API a list, and `names` the text as typed. `flags` are the command's."""

    name: str
    label: str
    hint: str = ""
    widget: Widget = "text"
    choices: Mapping[str, str] = attrs.field(factory=dict)
    flags: tuple[str, ...] = ()


_DESIGN = [
    Input(
        "treatments",
        "Treatments",
        "One a line, or paste them from a spreadsheet. A number alone gives A, B, C…",
        "names",
    ),
    Input("subjects", "Subjects", "How many take part.", "whole"),
    Input("sequences", "Sequences", "If the protocol fixes them: TR,RT or TRTR,RTRT."),
    Input("design", "File of sequences", "The same from a file, a row for each.", "file"),
    Input(
        "max_sequences",
        "Most sequences",
        "Fewer different orders are easier to pack and to describe.",
        "whole",
    ),
    Input(
        "periods",
        "Periods",
        "Turns for each subject in a session, if not one for each treatment.",
        "whole",
    ),
    Input("sessions", "Sessions", "Sittings on separate occasions.", "whole"),
    Input("times", "Repeated treatments", "One a line, such as Reference=2.", "lines"),
    Input("allow_repeats", "A subject may get a treatment twice", widget="tick"),
    Input(
        "factors",
        "Factors",
        "In place of treatments. One a line, such as device=Mouse,Pen.",
        "lines",
        flags=("--factor",),
    ),
    Input("grouped_by", "Factor to keep together", "Its conditions come in a run: device."),
    Input(
        "depth",
        "Carry-over lasts",
        "The periods for which a treatment may linger. 0 means none.",
        "whole",
    ),
    Input(
        "model",
        "How carry-over acts",
        widget="choice",
        choices={
            "": "It adds on (usual)",
            "self-adjacency": "Differently into itself",
            "proportional": "As a share of the effect",
            "placebo": "Not from the placebo",
            "none-into-self": "Not into itself",
            "decay": "A repeat is weaker",
            "interaction": "Differently for each pair",
        },
    ),
]

_SCHEDULE = [
    Input("title", "Study title", "It heads every sheet and page."),
    Input(
        "blind",
        "Blinding",
        "The staff get codes, and the names go in a separate key.",
        "choice",
        {
            "": "None: names are shown",
            "serving": "A code for each serving",
            "treatment": "A code for each treatment",
        },
        flags=("--blind", "--codes"),
    ),
    Input("code_digits", "Digits in a code", "3 unless you say.", "whole"),
    Input("own_codes", "Your own codes", "Drug=417,Placebo=862, or a list to draw from."),
    Input(
        "block_sizes",
        "Block sizes",
        "Sizes such as 4,6, or the word varied, make the next subject hard to guess.",
    ),
    Input(
        "randomisation",
        "Randomisation",
        "Blocks stay near balance if the study stops early.",
        widget="choice",
        choices={"": "In blocks", "complete": "All at once"},
    ),
    Input("strata", "Strata", "Groups to balance separately: site=Leeds:20,York:10."),
    Input("spare", "Spare rows", "Reserve places that keep the balance.", "whole"),
    Input("id_pattern", "Pattern for IDs", "P### gives P001, P002…"),
    Input("ids_file", "File of IDs", "In order of enrolment. Strata may name its columns.", "file"),
    Input("ids_column", "Column of IDs", "If that file has several."),
    Input("start_date", "First visit", widget="date"),
    Input("period_days", "Days between visits", "7, or each gap: 7,14,7."),
    Input("seed", "Seed", "To make the same list again. A strong one is drawn for you.", "whole"),
]

_CHANGES = [
    Input("dropped", "Who left", "S03, S07:2 means that S07 left after period 2."),
    Input("reason", "Why they left"),
    Input("add", "New subjects", "They take the vacant places first.", "whole"),
    Input("reinstate", "Undo these drop-outs"),
    Input("use_spare", "Spare rows now in use"),
]

_STATISTICS = [
    Input("power", "Power wanted", "The chance of success, such as 80%."),
    Input("difference", "Difference expected", "In the units of your measurement."),
    Input("sd", "Standard deviation", "Within a subject, in the same units."),
    Input("ratio", "Ratio expected", "Test to reference, such as 0.95."),
    Input("cv", "Coefficient of variation", "Within a subject, such as 30%."),
    Input("margin", "Margin", "The limit that still counts as good enough."),
    Input("alpha", "Significance level", "The report says which was used."),
    Input("reference", "Reference treatment", "The one that the others are compared with."),
    Input(
        "correction",
        "Several comparisons",
        widget="choice",
        choices={"": "No correction", "bonferroni": "Bonferroni's correction"},
    ),
    Input("dropout", "Drop-outs expected", "A share, such as 10%."),
    Input("response", "Results column", "Its heading. Leave it empty to pick it from the table."),
    Input("log", "Compare as ratios, on the log scale", widget="tick"),
    Input("all_pairs", "Compare every pair of treatments", widget="tick"),
    Input("level", "Confidence level", "95% unless you say; 90% for bioequivalence."),
]

_FILES = [
    Input("file", "Your file", "Excel, CSV, text or JSON. Drop it here, or choose it.", "file"),
    Input("key", "Key or record", "For a blinded file, its key. For a CSV, its record.", "file"),
    Input(
        "layout",
        "Layout",
        widget="choice",
        choices={
            "": "Work it out",
            "wide": "A row for each subject",
            "long": "A row for each visit",
            "transposed": "A row for each period",
            "positions": "A column for each treatment",
        },
    ),
    Input("columns", "Columns", "Subject, period and treatment; or the periods, such as 2-5."),
    Input("session_column", "Sessions column"),
    Input("row_order", "The order of the rows is the order of the periods", widget="tick"),
    Input("where", "Only rows where", "One a line, such as status=completed.", "lines"),
    Input("header", "Row of headings", "0 if there is none.", "whole"),
    Input("sheet", "Sheet"),
    Input("encoding", "Text encoding", "If letters come out wrong: cp1251, for example."),
    Input("missing", "Marks for a missed visit", "In place of NA and the like."),
    Input(
        "ignore_case",
        "Capitals",
        widget="choice",
        choices={"": "Ask me", "yes": "a and A are the same", "no": "a and A differ"},
        flags=("--ignore-case", "--match-case"),
    ),
    Input(
        "conflict",
        "Two treatments for one visit",
        widget="choice",
        choices={
            "": "Ask me",
            "first": "The first counts",
            "last": "The last counts",
            "missing": "Neither counts",
        },
    ),
    Input(
        "decimal",
        "Decimal mark",
        widget="choice",
        choices={"": "Work it out", "point": "A point: 1.5", "comma": "A comma: 1,5"},
    ),
    Input("keep_dropped", "Include subjects who dropped out", widget="tick"),
]

FIELDS = {field.name: field for field in _DESIGN + _SCHEDULE + _CHANGES + _STATISTICS + _FILES}

LABELS = {
    flag: field.label
    for field in FIELDS.values()
    for flag in field.flags or ["--" + field.name.replace("_", "-")]
}
"""What a message calls each of the command's flags."""
