description: The multiphase detector on devices that it has not met, at one false alarm a day
extends: abbate_unseen
detector: impact
features: multiphase
# As in multiphase_pooled. UMAFall and WEDA-FALL shaped this design, so they are not truly new to it.
augmentation: {name: device, fall_force: [0.5, 1.2], stretch: 1.35, gestures: 8, outlines: 1, descents: 0}
classifier: {name: committee, prior_knee: 3.0, prior_power: 8}
verify:
  tolerance: 0.05
  at_least: {tradeoff.sensitivity: 0.44}
