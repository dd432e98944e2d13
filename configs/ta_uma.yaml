description: TA on the waist sensor of UMAFall
extends: ta_sisfall
dataset: {name: umafall, sensor: waist}
