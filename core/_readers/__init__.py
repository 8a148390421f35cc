"""Files as people really have them: bytes, then cells, then a table, then a list or a design.

From the top, each of which uses only those below it:

    designs, lists                  what the rest of vatican calls
    python_rows, own_files,         rows in Python, our own files,
    worksheets                      and a workbook's sheets
    layouts                         step 3: long or wide, and where the results are
    tables                          step 2: the header, the columns and the labels
    options                         what a user can say about a file
    cells                           step 1: encodings, separators and workbooks
    headings, questions             the roles that headings give, and what a file leaves open
"""
