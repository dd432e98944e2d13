# mine.yaml
dataset: toy
detector: {name: dip, peak_g: 2.5}
features: stillness
classifier: centroids
