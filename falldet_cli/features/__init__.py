"""Features turn each candidate into the numbers that a classifier reads."""
