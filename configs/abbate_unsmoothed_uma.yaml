description: Abbate's detector as its paper describes it, without the smoothing that Table 1 needs
extends: abbate_uma
detector: {smoothing_s: 0}
features: null
classifier: null
verify:
  at_least: {sensitivity: 0.94, specificity: 0.85}
