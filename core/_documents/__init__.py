"""What exporters are given."""
