"""Pictures of recordings, and the papers' figures."""
