# A program of your own, against an installed gr-estimation.
cmake_minimum_required(VERSION 3.18)
project(smooth_file LANGUAGES C CXX)

find_package(Gnuradio 3.10 REQUIRED COMPONENTS blocks)
find_package(gnuradio-estimation REQUIRED)

add_executable(smooth_file smooth_file.cc)
target_link_libraries(smooth_file PRIVATE gnuradio::gnuradio-estimation gnuradio::gnuradio-blocks)
