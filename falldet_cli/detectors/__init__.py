"""Event detectors: from a signal to the samples where a fall may be."""
