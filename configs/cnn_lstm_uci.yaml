description: García and others 2022 by its own protocol, for users who have UCI-FALL (170 trainings)
paper: garcia2022
dataset: {name: ucifall, sensor: wrist}
detector: {name: sliding_window, length_s: 3, step_s: 1}
features: {name: raw_window, inputs: xyzm, length_s: 3, range_g: 12}
augmentation: {name: merge, copies: 10, scale: 0.3, shift: 0.1}
classifier: {name: cnn_lstm, epochs: 25, batch: 32, learning_rate: 0.001, dropout: 0.5}
validation: {name: nested, folds: 10}
seed: 0
verify: {slow: true}
