"""State-space models, and the general Kalman filter and smoother."""
