"""The statistical model, and the efficiency of a design under it."""
