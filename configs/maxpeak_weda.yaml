description: MAX-PEAK on WEDA-FALL
extends: maxpeak_uma
dataset: wedafall
task: falls
