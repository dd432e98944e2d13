description: Our own wrist detector on UMAFall and WEDA-FALL together, as in the shipped model
extends: multiphase_uma
dataset: [{name: umafall, sensor: wrist}, wedafall]
validation: {name: kfold, folds: 5, grouped: true}
