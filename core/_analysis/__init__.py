"""What a study found: least squares under a `Model`."""
