# SPDX-License-Identifier: GPL-3.0-or-later
# Programs of your own, against an installed gr-estimation.
cmake_minimum_required(VERSION 3.18)
project(smooth_file LANGUAGES C CXX)

find_package(Gnuradio 3.10 REQUIRED COMPONENTS blocks)
find_package(gnuradio-estimation REQUIRED)

foreach(program smooth_file denoise_file)
    add_executable(${program} ${program}.cc)
    target_link_libraries(${program} PRIVATE gnuradio::gnuradio-estimation gnuradio::gnuradio-blocks)
endforeach()
