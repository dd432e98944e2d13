"""An augmentation makes extra training recordings from the training side of a fold alone."""
