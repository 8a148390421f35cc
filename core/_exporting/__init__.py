"""From documents to bytes, and from bytes to disk."""
