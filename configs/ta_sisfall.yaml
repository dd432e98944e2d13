description: Andò's threshold algorithm (TA) on SisFall, tested on unseen people
paper: ando2019
dataset: sisfall
detector: strongest_peak
features: signatures
classifier: ta
task: {name: direction, classes: [forward, backward, lateral, sitting]}
validation: leave_one_participant_out
seed: 0
verify:
  at_least: {sensitivity: 0.7, specificity: 0.73}
