"""The second step of reading: from the times in a file to evenly sampled stretches.

A table goes through `stretches`, which uses these in turn: `time_unit` for seconds, `repeats` for rows that
come twice, `clock` for jumps, `sample_rate`, `rate_changes`, and `gaps` for samples that were lost. A logger
that keeps its own time goes through `logger_blocks`. Both record their breaks on a `timeline`.
"""
