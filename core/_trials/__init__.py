"""Schedules: randomisation, blinding, records and extension.

From the top, each of which uses only those below it:

    schedule, extend, dropouts, id_files    the public functions, and their arguments
    result                                  the public class `Schedule`
    reporting                               methods texts, advice and documents
    drawing                                 which sequences go into a record
    records                                 the record, and what is derived from it
"""
