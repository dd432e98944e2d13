dataset: toy
detector: above
features: peak
augmentation: mirror
classifier: midway
