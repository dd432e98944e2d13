description: Abbate on all 746 recordings of UMAFall
extends: abbate_uma
dataset: {subset: all}
