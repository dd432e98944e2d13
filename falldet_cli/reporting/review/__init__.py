"""The page on which a study's alarms are reviewed."""
