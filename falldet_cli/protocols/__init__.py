"""A protocol says how an experiment is judged: its task, its folds and its decision threshold."""
