description: wristnet, the default detector, on devices that it has not met, at one false alarm a day
extends: abbate_unseen
detector: jolt
features: invariant
augmentation: splice
classifier: {name: wristnet, steps: 3000, averaged: 0.67}
threshold: {tail: 20}
validation: {repeats: 3}
verify:
  slow: true
  tolerance: 0.09
  threshold_tolerance: 0.25
  at_least: {tradeoff.4.sensitivity: 0.68, tradeoff.8.sensitivity: 0.76}
