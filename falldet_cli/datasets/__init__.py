"""Data sets: from an archive, a folder or a seed to recordings."""
