description: MAX-PEAK with a state machine on all 746 recordings of UMAFall
extends: maxpeak_fsm_uma
dataset: {subset: all}
