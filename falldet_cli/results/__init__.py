"""Result folders, and the published and reference figures."""
