"""A detector finds the samples of a signal at which a fall may be."""
