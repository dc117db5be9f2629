configure_file(gr_estimation.in gr_estimation @ONLY)
install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/gr_estimation TYPE BIN)
install(FILES denoise_live.grc fuse_sensors.grc known_model.grc track_channel.grc walsh_cdma.grc
              fuser_study.py published_study.py smooth_file.cc
        DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/examples/estimation)

if(ESTIMATION_TESTS)
    add_executable(smooth_file smooth_file.cc)
    target_link_libraries(smooth_file PRIVATE gnuradio-estimation gnuradio::gnuradio-blocks)
endif()
