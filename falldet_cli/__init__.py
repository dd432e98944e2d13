"""falldet: an experiment runner for fall detection with wearable sensors."""

__version__ = "0.1.0"
