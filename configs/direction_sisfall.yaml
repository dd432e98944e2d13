description: A classifier learned on correlations and relative postures, on SisFall
extends: ta_sisfall
features: {relative_posture: true}
classifier: {name: extra_trees, smote: null}
