"""Learning a model from noisy samples."""
