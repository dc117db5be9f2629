"""The Denoiser."""
