# The slowest to compile come first, so that they do not finish alone.
add_library(gnuradio-estimation SHARED
    kernel/state_space/complex_forward_pass.cc
    kernel/state_space/real_forward_pass.cc
    kernel/state_space/state_space_estimator.cc
    kernel/state_space/state_space_model.cc
    simd/blending.cc
    simd/exact_loops.cc
    simd/hadamard.cc
    simd/loops.cc
    simd/reordering.cc
    simd/targets.cc
    simd/trackers.cc
    simd/tracking.cc
    kernel/circulant_model.cc
    kernel/fft.cc
    kernel/denoising/blender.cc
    kernel/denoising/denoiser.cc
    kernel/denoising/envelope_slicer.cc
    kernel/denoising/frame_tracker.cc
    kernel/denoising/gap_filler.cc
    kernel/denoising/general_method.cc
    kernel/denoising/packet_filter.cc
    kernel/denoising/packet_method.cc
    kernel/denoising/pipeline.cc
    kernel/denoising/pulse_decoder.cc
    kernel/denoising/sine_taper.cc
    kernel/denoising/status_meter.cc
    kernel/denoising/steady_filter.cc
    kernel/denoising/told_method.cc
    kernel/denoising/tracked_input.cc
    kernel/exact/coupled_system.cc
    kernel/exact/exact_filter.cc
    kernel/exact/gain_sequence.cc
    kernel/exact/hop_system.cc
    kernel/exact/per_bin_system.cc
    kernel/exact/two_pass_smoother.cc
    kernel/fast/direct_form.cc
    kernel/fast/fast_form.cc
    kernel/fast/fft_form.cc
    kernel/fast/impulse_response.cc
    kernel/fast/matrix_form.cc
    kernel/fast/per_bin_form.cc
    kernel/fast/steady_state.cc
    kernel/fusion/fuser.cc
    kernel/fusion/learnt_errors.cc
    kernel/fusion/projection.cc
    kernel/fusion/projection_estimator.cc
    kernel/fusion/tracker_bank.cc
    kernel/interval_smoother.cc
    kernel/lag_runner.cc
    kernel/spectrum_meter.cc
    kernel/stream_estimator.cc
    kernel/walsh_transform.cc
    noise/amplitude_bounds.cc
    noise/background.cc
    noise/floor_search.cc
    noise/noise_tracker.cc
    noise/spectrum.cc
    model_io.cc
    blocks/denoiser.cc
    blocks/estimator_base.cc
    blocks/fixed_interval_smoother.cc
    blocks/fwht.cc
    blocks/kalman.cc
    blocks/lag_blocks.cc
    blocks/learner_thread.cc
    blocks/model_tagger.cc
    blocks/spectral_finite_fuser.cc
    blocks/stream_block.cc
    blocks/tracking_smoother.cc)

target_include_directories(gnuradio-estimation
    PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
           $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>
    PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(gnuradio-estimation
    PUBLIC gnuradio::gnuradio-runtime
    PRIVATE gnuradio::gnuradio-fft Eigen3::Eigen nlohmann_json::nlohmann_json
            PkgConfig::HIGHWAY PkgConfig::FFTW ${FFTW_FLOAT_THREADS} Threads::Threads)
target_compile_features(gnuradio-estimation PUBLIC cxx_std_17)
set_target_properties(gnuradio-estimation PROPERTIES
    DEFINE_SYMBOL gnuradio_estimation_EXPORTS
    INSTALL_RPATH_USE_LINK_PATH ON)
if(NOT SKBUILD) # A wheel holds no links.
    set_target_properties(gnuradio-estimation PROPERTIES
        VERSION ${PROJECT_VERSION}
        SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
endif()

# Without this, each complex product checks for NaN and no loop of them is vectorised.
include(CheckCXXCompilerFlag)
check_cxx_compiler_flag(-fcx-fortran-rules HAVE_CX_FORTRAN_RULES)
if(HAVE_CX_FORTRAN_RULES)
    target_compile_options(gnuradio-estimation PRIVATE -fcx-fortran-rules)
endif()

if(ESTIMATION_SANITIZE)
    # GNU Radio's own libraries hide the type information that the vptr check needs.
    target_compile_options(gnuradio-estimation PRIVATE -O1 -g1 -fsanitize=${ESTIMATION_SANITIZE}
                           -fno-sanitize=vptr -fno-sanitize-recover=all)
    target_link_options(gnuradio-estimation PRIVATE -fsanitize=${ESTIMATION_SANITIZE})
endif()

install(TARGETS gnuradio-estimation EXPORT gnuradio-estimationTargets
        LIBRARY DESTINATION ${ESTIMATION_LIBRARY_DIR})
