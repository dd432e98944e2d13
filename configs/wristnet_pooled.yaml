description: wristnet on new people of the data sets that it knows; trained on all, it is the shipped model
extends: wristnet_unseen
threshold: {folds: 4}  # each of the four wearers in turn
validation: {name: kfold, folds: 5, grouped: true}
verify:
  slow: true
  tolerance: 0.09
  threshold_tolerance: 0.25
  at_least: {tradeoff.sensitivity: 0.78}
