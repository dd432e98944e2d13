description: Abbate on WEDA-FALL
extends: abbate_uma
dataset: wedafall
