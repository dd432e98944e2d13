description: Abbate's method on devices that it has not met, at one false alarm a day
dataset:
  - {name: umafall, sensor: wrist}
  - wedafall
  - fallalld
  - bits2
  - name: ucifall  # the falls that our figures were made on; --set dataset.whole=true lifts such limits
    activities: [901, 902, 903, 904, 905, 906, 907, 908, 909, 910]
    participants: [191, 192, 193, 291, 292, 293]
  - dailylife
  - ichi14
  - sphere
  - {name: dsads, activities: [a08, a12, a18, a19]}
detector: {name: abbate, threshold_g: 3.0, quiet_s: 2.5, smoothing_s: 0.2}
features: abbate
classifier: {name: mlp, scaling: minmax, smote: 2000}
threshold: {name: false_alarms, per_day: 1}
validation: leave_one_dataset_out
seed: 0
verify:
  tolerance: 0.05
  at_least: {tradeoff.sensitivity: 0.19}
