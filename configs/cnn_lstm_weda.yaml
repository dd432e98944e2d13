description: The CNN-LSTM with augmentation, on WEDA-FALL at 20 Hz
extends: cnn_lstm_uma
dataset: {name: wedafall, resample_hz: 20}
verify: {slow: true, tolerance: 0.04}
