description: ATA on the waist sensor of UMAFall
paper: ando2019
seed: 0
dataset: {name: simulated, sensor: waist, participants: 2, trials: 1, rate_hz: 20.0, seed: 0, resample_hz: null,
  resampler: filter}
detector: {name: strongest_peak, threshold_g: 1.05, separation_s: 4.0, smoothing_s: 0.1}
features: {name: signatures, before_s: 1.0, after_s: 1.0, smoothing_s: 0.1, max_lag_s: 0.3, relative_posture: false}
classifier: {name: ata}
augmentation: null
task:
  name: direction
  classes: [forward, backward, lateral, sitting]
threshold: {name: fixed, value: 0.5}
validation: {name: leave_one_participant_out}
