description: García's CNN-LSTM with augmentation, on devices that it has not met
extends: cnn_lstm_noaug_unseen
augmentation: {name: merge, copies: 2, adl_copies: 0, scale: 0.3, shift: 0.1}  # the paper makes 10
verify: {slow: true, tolerance: 0.09}
