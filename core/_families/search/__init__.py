"""The search behind the families with repeats, sittings or groups.

It knows no family: it is told which rows are legal and which counts should be even. It is
deterministic and counts in whole numbers, so every platform finds the same design.
"""
