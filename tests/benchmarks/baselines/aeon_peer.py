"""A general time-series classifier, leave-one-participant-out: aeon_peer.py minirocket|quant WINDOWS.npz

Prints TN, FP, FN and TP.
"""

import sys

import numpy as np
from sklearn.metrics import confusion_matrix
from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict

if sys.argv[1] == "minirocket":
    from aeon.classification.convolution_based import MiniRocketClassifier

    classifier = MiniRocketClassifier(n_jobs=-1, random_state=0)
else:
    from aeon.classification.interval_based import QUANTClassifier

    classifier = QUANTClassifier(random_state=0)

data = np.load(sys.argv[2])
jobs = 1 if sys.argv[1] == "minirocket" else -1  # each uses all cores, one way or the other
called = cross_val_predict(
    classifier, data["X"], data["y"], groups=data["people"], cv=LeaveOneGroupOut(), n_jobs=jobs
)
print(*confusion_matrix(data["y"], called).ravel())
