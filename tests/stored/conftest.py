import contextlib
import warnings

import openpyxl
import pytest

import vatican


@pytest.fixture(autouse=True)
def _quiet():
    """Notices are read from results and from the command's output."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", vatican.VaticanWarning)
        yield


@pytest.fixture
def editing():
    """A workbook to change, which is saved when the block ends."""

    @contextlib.contextmanager
    def edit(path):
        book = openpyxl.load_workbook(path)
        yield book
        book.save(path)

    return edit
