"""Features: from candidates to the numbers that a classifier reads."""
