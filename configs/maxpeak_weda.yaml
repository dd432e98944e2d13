description: MAX-PEAK on WEDA-FALL
extends: maxpeak_uma
dataset: wedafall
task: falls
verify:
  at_least: {sensitivity: 0.92, specificity: 0.73}
