description: A reduced CNN-LSTM run that shows in a minute that the network learns
extends: cnn_lstm_uma
augmentation: {copies: 4}
classifier: {epochs: 8}
validation: {name: kfold, folds: 2, grouped: true}
verify:
  tolerance: 0.06
  at_least: {sensitivity: 0.75, specificity: 0.85}
