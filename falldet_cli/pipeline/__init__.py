"""The method itself: from a recording to its candidates, their scores and its alarms."""
