description: The paper's six scenarios on UMAFall, on four folds grouped by participant
extends: cnn_lstm_uma
validation: {name: kfold, folds: 4, grouped: true}
grid:
  features.inputs: [xyz, m, xyzm]
  augmentation: [null, merge]
verify: {slow: true, tolerance: 0.04}
