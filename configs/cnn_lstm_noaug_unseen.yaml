description: García's CNN-LSTM without augmentation, on devices that it has not met
extends: abbate_unseen
dataset:  # those of abbate_unseen, at one rate
  - {name: umafall, sensor: wrist, resample_hz: 20}
  - {name: wedafall, resample_hz: 20}
  - {name: fallalld, resample_hz: 20}
  - {name: bits2, resample_hz: 20}
  - name: ucifall
    activities: [901, 902, 903, 904, 905, 906, 907, 908, 909, 910]
    participants: [191, 192, 193, 291, 292, 293]
    resample_hz: 20
  - {name: dailylife, resample_hz: 20, learn_from: 10000}
  - {name: ichi14, resample_hz: 20, learn_from: 2000}
  - {name: sphere, resample_hz: 20, learn_from: 2000}
  - {name: dsads, activities: [a08, a12, a18, a19], resample_hz: 20, learn_from: 2000}
detector: {name: sliding_window, length_s: 3, step_s: 1}
features: {name: raw_window, inputs: xyzm, length_s: 3}
# An epoch has seven times the batches of one on UMAFall, so 3 are nearly the paper's 25 there.
classifier: {name: cnn_lstm, epochs: 3, batch: 32, learning_rate: 0.001, dropout: 0.5}
verify: {slow: true, tolerance: 0.09}
