description: The next step that Momot and others propose, from the tags' heights and relative motion
paper: momot
seed: 0
dataset: {name: simulated, sensor: tags, participants: 2, trials: 1, rate_hz: 20.0, seed: 0, resample_hz: null,
  resampler: filter}
detector: {name: height_drop, threshold_m: 0.15, window_s: 2.0, separation_s: 3.0, median_radius: 4}
features: {name: tag_motion, median_radius: 4}
classifier: {name: knn, neighbours: 5, scaling: none, pca: null, smote: 500}
augmentation: null
task: {name: events, tolerance_s: 1.0, hold_s: 5.0}
threshold: {name: fixed, value: 0.5}
validation: {name: leave_one_participant_out}
