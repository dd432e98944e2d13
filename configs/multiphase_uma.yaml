description: Our own wrist detector on UMAFall; its design was developed on UMAFall and WEDA-FALL
dataset: {name: umafall, sensor: wrist}
detector: impact
features: multiphase
augmentation: device
# The first feature is the peak in g: the softer an impact, the more it must look like a fall.
classifier: {name: committee, weak_below: 3.5, weak_penalty: 2.0}
threshold: {name: balanced_accuracy, folds: 3}
validation: leave_one_participant_out
seed: 0
