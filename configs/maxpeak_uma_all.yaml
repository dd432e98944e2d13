description: MAX-PEAK on all 746 recordings of UMAFall
extends: maxpeak_uma
dataset: {subset: all}
task: falls
