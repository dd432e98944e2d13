"""A study: its scanned files, its diary of falls, and the verdicts of its reviewer."""
