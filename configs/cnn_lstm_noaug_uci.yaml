description: The same without augmentation, for users who have UCI-FALL (170 trainings)
extends: cnn_lstm_uci
augmentation: null
verify: {slow: true}
