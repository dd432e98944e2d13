description: MiniRocket on devices that it has not met; needs aeon and --plugin configs/peers.py
extends: abbate_unseen
dataset:  # those of abbate_unseen but for the nights
  - {name: umafall, sensor: wrist}
  - wedafall
  - fallalld
  - bits2
  - name: ucifall
    activities: [901, 902, 903, 904, 905, 906, 907, 908, 909, 910]
    participants: [191, 192, 193, 291, 292, 293]
  - {name: dailylife, learn_from: 10000}
  - {name: sphere, learn_from: 10000}
  - {name: dsads, activities: [a08, a12, a18, a19], learn_from: 10000}
detector: impact
features: {name: raw_window, inputs: xyzm, length_s: 6}
classifier: minirocket
verify: {slow: true, tolerance: 0.05}
