"""The runner, splits, scoring, statistics and trained models."""
