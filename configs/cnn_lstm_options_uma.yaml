description: The two improvements of García's conclusion, with one or four copies of each daily activity
extends: cnn_lstm_uma
augmentation: {match: axes, rotation_deg: 45}
validation: {name: kfold, folds: 4, grouped: true}
grid:
  augmentation.adl_copies: [1, 4]
verify: {slow: true, tolerance: 0.04}
