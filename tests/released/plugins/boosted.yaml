# boosted.yaml
extends: maxpeak_uma
classifier: {name: HistGradientBoostingClassifier, max_depth: 3, class_weight: balanced}
task: falls
