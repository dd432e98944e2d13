# Abbate's detector and features, the data sets and the protocol are inherited; only the classifier differs.
extends: abbate_unseen
classifier: {name: logistic, c: 1.0}
