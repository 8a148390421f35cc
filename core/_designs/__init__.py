"""Arrays of treatments: their counts, their balance and the verifier."""
