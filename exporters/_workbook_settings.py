"""Copying the settings of the last workbook, and of its sheets, to the new one."""

import copy
import re
from collections.abc import Mapping
from typing import Any

from openpyxl.formatting.formatting import ConditionalFormatting
from openpyxl.worksheet.header_footer import HeaderFooter, HeaderFooterItem

from vatican.exporters._formulas import NO_GROWTH, Growth, moved

_PAGE = ("page_margins", "print_options", "sheet_format", "views", "row_breaks", "col_breaks")
_PROPERTIES = ("creator", "keywords", "description", "category", "contentStatus", "language")


class _Verbatim(HeaderFooterItem):
    """A header or footer with all its codes, of which openpyxl would keep only the first."""

    def __init__(self, text: str) -> None:
        super().__init__()
        self.text = text

    def __str__(self) -> str:
        return self.text

    def __bool__(self) -> bool:
        return True


def copy_the_access(source: Any, setup: Any) -> None:
    """Whether a sheet is hidden or protected, and the colour of its tab."""
    setup.sheet_state, setup.protection = source.sheet_state, copy.copy(source.protection)
    setup.sheet_properties.tabColor = source.sheet_properties.tabColor


def copy_the_margins(source: Any, setup: Any, margins: Mapping[str, str]) -> None:
    old = source.HeaderFooter
    switches = {name: getattr(old, name) for name in old.__attrs__}
    texts: dict[str, Any] = {part: _Verbatim(text) for part, text in margins.items()}
    setup.HeaderFooter = HeaderFooter(**switches, **texts)


def with_text(margins: Mapping[str, str], text: str, switches: Any) -> dict[str, str]:
    """The headers and footers, with the text added on each kind of page that lacks it."""
    result = dict(margins)
    pages = {"odd": True, "even": switches.differentOddEven, "first": switches.differentFirst}
    for page in (page for page, used in pages.items() if used):
        both = {part: margins.get(part, "") for part in (f"{page}Header", f"{page}Footer")}
        if not any(text in margin for margin in both.values()):
            part = min(both, key=lambda name: len(both[name]))  # Excel limits each one's length
            result[part] = f"{both[part]}{' ' if '&R' in both[part] else '&R'}{text}"
    return result


def copy_the_page(source: Any, setup: Any, growth: Growth) -> None:
    """How a sheet is shown and printed."""
    for part in _PAGE:
        setattr(setup, part, copy.deepcopy(getattr(source, part)))
    setup.sheet_view.tabSelected = False  # two selected sheets would be typed into together
    setup.sheet_properties = copy.copy(source.sheet_properties)
    for part in set(source.page_setup.__attrs__) - {"id"}:  # that names a printer's own settings
        setattr(setup.page_setup, part, getattr(source.page_setup, part))
    for page_break in setup.row_breaks.brk:
        page_break.id = growth.row(page_break.id)
    setup.print_title_rows = source.print_title_rows
    setup.print_title_cols = source.print_title_cols
    areas = re.findall(r"!([$A-Z0-9:]+)(?:,|$)", source.print_area)
    setup.print_area = [*map(growth.area, areas)] or None


def copy_the_rules(source: Any, setup: Any, growths: Mapping[str, Growth]) -> None:
    """Merged cells, validation, conditional formats, filters and names, on the same cells."""
    growth = growths.get(setup.title, NO_GROWTH)

    def follow(formula: str | None) -> str | None:
        return formula and moved(formula, setup.title, growths)

    for area in source.merged_cells.ranges:
        setup.merged_cells.add(growth.area(area.coord))
    for rule in map(copy.copy, source.data_validations.dataValidation):
        rule.sqref = growth.areas(rule.sqref)
        rule.formula1, rule.formula2 = follow(rule.formula1), follow(rule.formula2)
        setup.add_data_validation(rule)
    for ruled in source.conditional_formatting:
        for rule in map(copy.deepcopy, ruled.rules):
            rule.formula = [*map(follow, rule.formula)]
            setup.conditional_formatting.add(ConditionalFormatting(growth.areas(ruled.sqref)), rule)
    if source.auto_filter.ref:
        setup.auto_filter.ref = growth.area(source.auto_filter.ref)
        columns = source.auto_filter.filterColumn
        setup.auto_filter.filterColumn = [c for c in columns if c.colorFilter is None]
    _copy_the_names(setup.title, source, setup, growths)


def copy_the_book(source: Any, new: Any, growths: Mapping[str, Growth]) -> None:
    """The theme, the protection, the properties and names, and the order of the sheets."""
    new.loaded_theme, new.security = source.loaded_theme, source.security
    if source.calculation:
        new.calculation = copy.copy(source.calculation)
        new.calculation.fullCalcOnLoad = True
    for part in _PROPERTIES:
        setattr(new.properties, part, getattr(source.properties, part))
    for entry in source.custom_doc_props:
        if not entry.name.startswith("vatican "):
            new.custom_doc_props.append(entry)
    _copy_the_names("", source, new, growths)
    kept = iter([name for name in source.sheetnames if name in new])
    order = [next(kept) if name in source else name for name in new.sheetnames]
    for place, name in enumerate(order):
        new.move_sheet(name, place - new.sheetnames.index(name))
    new.active = next((i for i, sheet in enumerate(new) if sheet.sheet_state == "visible"), 0)


def _copy_the_names(sheet: str, source: Any, new: Any, growths: Mapping[str, Growth]) -> None:
    for name, defined in source.defined_names.items():
        if "[" not in defined.attr_text:  # or it refers to a table or to another workbook
            new.defined_names[name] = copy.copy(defined)
            new.defined_names[name].attr_text = moved(defined.attr_text, sheet, growths)
