description: direction_sisfall with the gyroscope, which Andò's paper did not have
extends: direction_sisfall
features: {gyroscope: true}
verify:
  tolerance: 0.044
