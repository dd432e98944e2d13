"""A general time-series classifier: aeon_peer.py minirocket|quant WINDOWS.npz [TEST.npz]

Leave-one-participant-out, unless there is a data set to test on. Prints TN, FP, FN and TP.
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

data, test = np.load(sys.argv[2]), np.load(sys.argv[-1])
if len(sys.argv) > 3:
    called = classifier.fit(data["X"], data["y"]).predict(test["X"])
else:
    jobs = 1 if sys.argv[1] == "minirocket" else -1  # each uses all cores, one way or the other
    folds = LeaveOneGroupOut().split(data["y"], groups=data["people"])
    called = cross_val_predict(classifier, data["X"], data["y"], cv=folds, n_jobs=jobs)
print(*confusion_matrix(test["y"], called).ravel())
