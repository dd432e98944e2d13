"""From YAML to a validated experiment, and the registry of components."""
