# SPDX-License-Identifier: GPL-3.0-or-later
# The kernels alone, for any processor. check.sh drives it.
cmake_minimum_required(VERSION 3.18)
project(check_kernels LANGUAGES CXX)

get_filename_component(root ../.. ABSOLUTE)
file(GLOB_RECURSE kernels CONFIGURE_DEPENDS ${root}/lib/*.cc)
list(FILTER kernels EXCLUDE REGEX "/blocks/|/(stream_block|stall|model_io)\\.cc$")

add_executable(check_kernels check_kernels.cc ${kernels})
target_compile_features(check_kernels PRIVATE cxx_std_17)
target_compile_definitions(check_kernels PRIVATE NDEBUG HWY_SHARED_DEFINE)
target_include_directories(check_kernels PRIVATE stand_in ${root}/include ${root}/lib)
target_include_directories(check_kernels SYSTEM PRIVATE /usr/include/eigen3)
# The headers of Highway and FFTW suit every processor, but must not hide the C library's.
target_compile_options(check_kernels PRIVATE -O2 -fcx-fortran-rules -fopenmp-simd
                       -fno-trapping-math -fno-math-errno -Wall -Wextra -Werror
                       -Wno-psabi "SHELL:-idirafter /usr/include")
if(LIBRARIES)
    target_link_options(check_kernels PRIVATE -L${LIBRARIES} LINKER:-rpath-link,${LIBRARIES})
endif()
target_link_libraries(check_kernels PRIVATE hwy fftw3 fftw3f fftw3f_threads pthread dl)
