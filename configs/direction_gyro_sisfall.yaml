description: direction_sisfall with the gyroscope, which Andò's paper did not have
extends: direction_sisfall
features: {gyroscope: true}
verify:
  tolerance: 0.044
  at_least: {sensitivity: 0.92, specificity: 0.97}
