"""Drawing the sequences that go into a record: for the first list, and for those who come later."""
