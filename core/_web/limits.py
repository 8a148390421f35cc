"""What one request may cost, so that the page stays quick for everyone who shares it."""

TREATMENTS = 200
CELLS = 100_000
"""Subjects × periods. A larger schedule is too long to read in a browser."""

UPLOAD_MEGABYTES = 10
UPLOAD_BYTES = UPLOAD_MEGABYTES * 1_000_000
"""For all the files of one form."""

REQUEST_BYTES = 3 * UPLOAD_BYTES
"""New files, beside the earlier ones that the page hands back as text."""

COLUMNS = 16_384
"""Those of a sheet in Excel. A question about a file has a field for each of them."""

CHARACTERS = 20_000
"""In one field."""

SECONDS = 60
HINT_SECONDS = 10
WAIT_SECONDS = 60
"""For a process to come free."""

MEMORY_BYTES = 2_000_000_000
