description: MAX-PEAK with a state machine, the next step that its paper proposes
extends: maxpeak_uma
detector: {quiet_s: 2.5}
task: falls
