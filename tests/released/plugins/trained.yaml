# What trained.model was trained from, with dip.py, more.py and from_help.py.
dataset:
  - {name: simulated, participants: 3, trials: 1}
  - toy
  - still
  - shelf
detector: {name: dip, peak_g: 1.8}
features: stillness
augmentation: mirror
classifier: centroids
