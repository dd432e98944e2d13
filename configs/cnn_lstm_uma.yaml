description: García's CNN-LSTM with augmentation, on the wrist sensor of UMAFall
extends: cnn_lstm_uci
dataset: {name: umafall, sensor: wrist}
features: {range_g: null}
validation: leave_one_participant_out
verify: {slow: true, tolerance: 0.04}
