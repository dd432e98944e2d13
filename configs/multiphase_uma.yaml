description: Our own wrist detector on UMAFall, one of the data sets that its design was developed on
dataset: {name: umafall, sensor: wrist}
detector: impact
features: multiphase
augmentation: device
classifier: committee
threshold: {name: balanced_accuracy, folds: 2}
validation: leave_one_participant_out
seed: 0
