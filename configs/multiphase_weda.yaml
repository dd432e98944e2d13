description: Our own wrist detector on WEDA-FALL
extends: multiphase_uma
dataset: wedafall
