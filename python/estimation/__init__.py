"""Kalman filters, smoothers, sensor fusion and the Walsh-Hadamard transform for GNU Radio."""

from ._native import simd_targets, use_simd_target
from .blind import PassThroughWarning, denoise, identify
from .blind_blocks import denoiser_cc, denoiser_ff, model_identifier_cc, model_identifier_ff
from .denoiser_options import DenoiserStatus
from .estimator_blocks import (
    circulant_kalman_cc,
    circulant_kalman_ff,
    fixed_interval_smoother_cc,
    fixed_interval_smoother_ff,
    fixed_lag_smoother_cc,
    fixed_lag_smoother_ff,
)
from .estimators import kalman_filter, kalman_smooth
from .fitting import fit_circulant
from .fuser_design import FuserDesign, design_fuser
from .fusion import Fusion, fuse, spectral_finite_fuser_cc, spectral_finite_fuser_ff
from .identification.search import select_circulant
from .loading import load_model, model_from_json, model_from_pmt
from .matrix_product import matrix_product_vcc, matrix_product_vff, strassen
from .model import CirculantModel
from .noise import NoiseTrack, track_noise
from .ready_models import (
    constant_model,
    constant_velocity_model,
    fading_model,
    markov_model,
    random_walk_model,
)
from .state_space import kalman_vcc, kalman_vff
from .state_space_model import StateSpaceModel
from .walsh import dyadic_convolve, dyadic_shift, fwht, fwht_vcc, fwht_vff, ifwht, walsh_codes

__all__ = [
    "CirculantModel",
    "DenoiserStatus",
    "FuserDesign",
    "Fusion",
    "NoiseTrack",
    "PassThroughWarning",
    "StateSpaceModel",
    "circulant_kalman_cc",
    "circulant_kalman_ff",
    "constant_model",
    "constant_velocity_model",
    "denoise",
    "denoiser_cc",
    "denoiser_ff",
    "design_fuser",
    "dyadic_convolve",
    "dyadic_shift",
    "fading_model",
    "fit_circulant",
    "fixed_interval_smoother_cc",
    "fixed_interval_smoother_ff",
    "fixed_lag_smoother_cc",
    "fixed_lag_smoother_ff",
    "fuse",
    "fwht",
    "fwht_vcc",
    "fwht_vff",
    "identify",
    "ifwht",
    "kalman_filter",
    "kalman_smooth",
    "kalman_vcc",
    "kalman_vff",
    "load_model",
    "markov_model",
    "matrix_product_vcc",
    "matrix_product_vff",
    "model_from_json",
    "model_from_pmt",
    "model_identifier_cc",
    "model_identifier_ff",
    "random_walk_model",
    "select_circulant",
    "simd_targets",
    "spectral_finite_fuser_cc",
    "spectral_finite_fuser_ff",
    "strassen",
    "track_noise",
    "use_simd_target",
    "walsh_codes",
]
