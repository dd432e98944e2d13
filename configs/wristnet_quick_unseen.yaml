description: A reduced wristnet run that shows in a minute that the network learns
extends: wristnet_unseen
classifier: {steps: 300}
validation: {repeats: 1}
threshold: 0.9  # which saves the ten inner trainings; the trade-off does not depend on it
verify:
  tolerance: 0.09  # other kernels moved one data set's sensitivity by 0.08
  threshold_tolerance: 0.25  # another processor moved it by 0.21 where one alarm sets the threshold
  at_least: {tradeoff.sensitivity: 0.5}
