description: The CNN-LSTM without augmentation, on the wrist sensor of UMAFall
extends: cnn_lstm_uma
augmentation: null
verify: {slow: true, tolerance: 0.04}
