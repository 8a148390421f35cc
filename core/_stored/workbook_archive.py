"""A workbook's archive, read directly for what openpyxl passes over.

Nobody can list all that a workbook may hold. So this lists what is known to be carried into the
next workbook, or to hold nothing of the user's, and names everything else.
"""

import posixpath
import re
from collections.abc import Iterator, Mapping
from xml.etree.ElementTree import Element, fromstring, tostring
from zipfile import ZipFile

import attrs

_ATTACHMENTS = ("xl/metadata.xml", "docMetadata/LabelInfo.xml")
"""Parts that are carried as they are: what marks spilling formulas, and sensitivity labels."""

_KNOWN_PARTS = re.compile(
    r".*(/|\.rels)|\[Content_Types\]\.xml|\[trash\]/.*|docProps/((app|core|custom)\.xml|thumb.*)"
    r"|xl/(workbook|styles|sharedStrings|calcChain)\.xml|xl/metadata|xl/(theme|worksheets)/[^/]*"
    r"|xl/(comments|printerSettings/|persons/).*"
)
_KNOWN_IN_A_SHEET = """
    sheetPr tabColor outlinePr pageSetUpPr dimension sheetViews sheetView pane selection
    sheetFormatPr cols col sheetData sheetCalcPr sheetProtection autoFilter filterColumn filters
    filter dateGroupItem customFilters customFilter dynamicFilter top10 sortState sortCondition
    mergeCells mergeCell phoneticPr conditionalFormatting cfRule formula colorScale dataBar iconSet
    cfvo color dataValidations dataValidation formula1 formula2 f sqref hyperlinks hyperlink
    printOptions pageMargins pageSetup headerFooter rowBreaks colBreaks brk ignoredErrors
    ignoredError drawing legacyDrawing tableParts tablePart extLst ext id
"""
_KNOWN_IN_THE_BOOK = """
    fileVersion workbookPr AlternateContent Choice absPath revisionPtr workbookProtection bookViews
    workbookView sheets sheet definedNames definedName calcPr fileRecoveryPr externalReferences
    externalReference extLst ext extCalcPr calcFeatures feature version ArchID
    GoogleSheetsCustomDataVersion1 GoogleSheetsCustomDataVersion2
"""
# The words for a part of the archive, or for an element of its XML.
_WORDS = {
    "charts, pictures and shapes": r"xl/(drawings|charts|chartsheets|media|richData)/.*|.*HF",
    "pivot tables": r"xl/pivot.*|pivotCaches",
    "macros": r"xl/vba.*",
    "buttons and embedded files": r"xl/(ctrlProps|activeX|embeddings)/.*|controls|oleObjects",
    "the ranges formatted as tables": r"xl/tables/.*",
    "links to other workbooks": r"xl/externalLinks/.*",
    "the threads of comments": r"xl/threadedComments/.*",
    "sparklines": r"sparklineGroups",
    "some conditional formats": r"conditionalFormattings",
    "the ranges that may be edited": r"protectedRanges",
    "data stored by other programs": r"customXml/.*",
}
_MARGINS = [page + end for page in ("odd", "even", "first") for end in ("Header", "Footer")]


@attrs.frozen(kw_only=True)
class SheetXml:
    """What one sheet holds that openpyxl would lose. Cells are named as in B7.

    Attributes:
        texts: The element of each text that has formats or escapes inside it.
        spills: The attribute `cm` of each formula that spills.
        margins: The headers and footers with all their codes, by the names of their elements.
        validations: The rules that refer to other sheets, in the form of ordinary ones.
    """

    texts: Mapping[str, Element]
    spills: Mapping[str, str]
    margins: Mapping[str, str]
    validations: tuple[Element, ...]


@attrs.frozen
class WorkbookArchive:
    """`unknown` names all that is not known to be carried."""

    sheets: Mapping[str, SheetXml]
    attachments: Mapping[str, bytes]
    unknown: tuple[str, ...]


def read_archive(archive: ZipFile) -> WorkbookArchive:
    names = archive.namelist()
    book, sheets = _xml(archive, "xl/workbook.xml"), {}
    unknown = [name for name in names if not _is_known(archive, name)]
    unknown += _strangers(book, _KNOWN_IN_THE_BOOK.split())
    strings = [*_xml(archive, "xl/sharedStrings.xml")] if "xl/sharedStrings.xml" in names else []
    marked = {str(number): text for number, text in enumerate(strings) if _has_markup(text)}
    parts = {r.get("Id"): r.get("Target", "") for r in _xml(archive, "xl/_rels/workbook.xml.rels")}
    for entry in book.iterfind("sheets/sheet"):
        target = parts[next(value for key, value in entry.items() if key.endswith("}id"))]
        sheet = _xml(archive, posixpath.join("/xl", target)[1:])
        sheets[entry.get("name", "")] = _sheet(sheet, marked)
        if sheet.tag == "worksheet":
            unknown += _strangers(sheet, [*_KNOWN_IN_A_SHEET.split(), *_MARGINS])
    words = [*map(_in_words, unknown)]
    comments = (_xml(archive, name) for name in names if re.fullmatch("xl/comments.*xml", name))
    if any(map(_style_of, (run for part in comments for run in part.iter("r")))):
        words.append("what is struck out or raised in comments")
    pictures = any(name.startswith("xl/richData/") for name in names)  # the metadata needs them
    kept = [name for name in _ATTACHMENTS[pictures:] if name in names]
    return WorkbookArchive(
        sheets, {name: archive.read(name) for name in kept}, (*dict.fromkeys(words),)
    )


def as_plain_text(text: Element) -> str:
    """For a format with no styles, in which 10⁶ must not become 106, nor a struck dose count."""
    forms = {"strike": "[struck out: {}]", "superscript": "^{}", "": "{}"}
    runs = (forms[_style_of(run)].format(run.findtext("t", "")) for run in text.iter("r"))
    return text.findtext("t", "").replace("_x005F_", "_") + "".join(runs)


def as_markup(text: Element) -> str:
    """The `<is>` element for a cell of the next workbook."""
    inner = (tostring(part, encoding="unicode") for part in text if part.tag != "phoneticPr")
    return f"<is>{''.join(inner)}</is>"


def _style_of(run: Element) -> str:
    """The style of a run of text, if it changes the meaning."""
    struck = run.find("rPr/strike")
    if struck is not None and struck.get("val") not in ("0", "false"):
        return "strike"
    return "superscript" * (run.find("rPr/vertAlign[@val='superscript']") is not None)


def _xml(archive: ZipFile, name: str) -> Element:
    """A part's XML, without the namespaces of its elements."""
    root = fromstring(archive.read(name))
    for element in root.iter():
        element.tag, element.tail = element.tag.rpartition("}")[2], None
    return root


def _is_known(archive: ZipFile, name: str) -> bool:
    if re.fullmatch(r"xl/drawings/[^/]*\.vml", name):  # known if it draws only comments
        shapes = archive.read(name)
        return len(re.findall(rb"<\w*:?shape[ >]", shapes)) == shapes.count(b'ObjectType="Note"')
    if re.fullmatch(r"xl/drawings/[^/]*\.xml", name):  # some programs add an empty one
        return not len(_xml(archive, name))
    return name in _ATTACHMENTS or bool(_KNOWN_PARTS.fullmatch(name))


def _strangers(parent: Element, known: list[str]) -> Iterator[str]:
    for element in parent:
        if element.tag not in known:
            yield element.tag
        elif element.tag != "sheetData":
            yield from _strangers(element, known)


def _in_words(name: str) -> str:
    described = (words for words, pattern in _WORDS.items() if re.fullmatch(pattern, name))
    return next(described, f"what the file stores as {name!r}")


def _has_markup(text: Element) -> bool:
    parts = {part.tag for part in text} - {"t", "phoneticPr"}
    return bool(parts) or "_x005F_" in text.findtext("t", "")


def _sheet(sheet: Element, marked: Mapping[str, Element]) -> SheetXml:
    texts, spills = {}, {}
    for cell in sheet.iter("c"):
        text = marked.get(cell.findtext("v", "")) if cell.get("t") == "s" else cell.find("is")
        if text is not None and _has_markup(text):
            texts[cell.get("r", "")] = text
        if spill := cell.get("cm"):
            spills[cell.get("r", "")] = spill
    return SheetXml(
        texts=texts,
        spills=spills,
        margins={part.tag: part.text for part in sheet.iterfind("headerFooter/*") if part.text},
        validations=(*map(_ordinary, sheet.iterfind("extLst/ext/dataValidations/*")),),
    )


def _ordinary(rule: Element) -> Element:
    """Excel stores a rule that refers to another sheet apart, but reads it in the usual form."""
    settings = {name: value for name, value in rule.items() if "}" not in name}
    ordinary = Element("dataValidation", settings, sqref=rule.findtext("sqref", ""))
    for name in ("formula1", "formula2"):
        if formula := rule.findtext(f"{name}/f"):
            ordinary.append(Element(name))
            ordinary[-1].text = formula
    return ordinary
