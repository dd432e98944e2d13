description: MAX-PEAK with a state machine on WEDA-FALL
extends: maxpeak_fsm_uma
dataset: wedafall
