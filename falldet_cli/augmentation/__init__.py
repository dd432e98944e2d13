"""Augmentations: extra training recordings, made from the training side alone."""
