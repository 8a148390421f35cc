"""From a request to a verified design."""
