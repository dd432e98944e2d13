description: MAX-PEAK on devices that it has not met, at one false alarm a day
extends: abbate_unseen
detector: {name: maxpeak, sigmas: 3.0, window_s: 1.0, smoothing_s: 0.2}
features: before_after
verify:
  tolerance: 0.09  # rounding can change which network its search chooses
  at_least: {tradeoff.sensitivity: 0.055}
