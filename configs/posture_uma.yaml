description: The posture baseline on the waist sensor of UMAFall
extends: posture_sisfall
dataset: {name: umafall, sensor: waist}
