"""Schedules that were written to files: opening them, and comparing them with their records."""
