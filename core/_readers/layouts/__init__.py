"""Step 3: from a table to a design, by the layout that its rows and columns have."""
