"""Classifiers. Each is a scikit-learn estimator whose learned state is plain arrays."""
