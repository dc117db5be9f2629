"""Circulant models: fitting, identification, and their filters and smoothers."""
