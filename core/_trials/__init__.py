"""Schedules: randomisation, blinding, records and extension."""
