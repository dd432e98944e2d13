# yaml-language-server: $schema=falldet.schema.json
#
# Run it:      falldet run $file
# Compare it:  falldet compare maxpeak $file$switch
# A component is a name, or a mapping of its name and parameters. `falldet list` shows them all.

# Public data: umafall, wedafall, sisfall, ucifall. To try things with no download: simulated.
# Your own:    {name: csv, path: my-folder}, where my-folder/manifest.csv has file,participant,label.
dataset: $dataset

# Finds the moments where a fall may be.
detector:
  name: abbate
  threshold_g: 2.0

# Describe and judge each such moment. Remove both to score the detector alone.
features: before_after
classifier:
  name: random_forest   # or mlp, svm, knn, or a scikit-learn class such as LogisticRegression
  trees: 100

# The score that counts as a fall. It can be chosen inside the training side instead:
# balanced_accuracy, or {name: sensitivity, target: 0.95}.
threshold: 0.5

# Or {name: kfold, folds: 10}, or {name: cross_dataset, test: wedafall}.
validation: leave_one_participant_out

seed: 0

# To sweep any keys:
# grid:
#   detector.threshold_g: [1.5, 2.0, 3.0]
