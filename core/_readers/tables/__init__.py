"""Step 2: from a grid to a table with a header, known columns and treatment labels."""
