description: MiniRocket on devices that it has not met; needs aeon and --plugin configs/peers.py
extends: abbate_unseen
detector: impact
features: {name: raw_window, inputs: xyzm, length_s: 6}
classifier: minirocket
verify: {slow: true, tolerance: 0.05}
