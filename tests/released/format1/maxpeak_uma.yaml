description: MAX-PEAK and its four networks (Villar and Villar 2019, Tables 1 and 2)
paper: villar2019
seed: 0
dataset: {name: simulated, sensor: wrist, participants: 2, trials: 1, rate_hz: 20.0, seed: 0, resample_hz: null,
  resampler: filter}
detector: {name: maxpeak, sigmas: 3.0, window_s: 1.0, smoothing_s: 0.2, quiet_s: 0.0, threshold_g: null, fallback_g: 0.55}
features: {name: before_after, window_s: 1.0, smoothing_s: 0.2}
classifier:
  name: mlp
  hidden: [5, 10]
  decay: [0.1, 1.0]
  iterations: 300
  search_folds: 2
  search_iterations: 25
  equal_errors: true
  scaling: minmax
  pca: null
  smote: 500
augmentation: null
task: {name: falls, by_type: true}
threshold: {name: fixed, value: 0.5}
validation: {name: leave_one_participant_out}
