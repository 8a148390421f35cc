"""What is said and written about a schedule."""
