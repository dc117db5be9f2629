# SPDX-License-Identifier: GPL-3.0-or-later
# Sets build_python, for the extension and the tests, and installed_python, for the command.
# Include it before GNU Radio's package, which sets PYTHON_EXECUTABLE on some runs only.

if(NOT PYTHON_EXECUTABLE)
    # GNU Radio serves one interpreter, which need not be the first on PATH.
    foreach(candidate python3 /usr/bin/python3)
        execute_process(
            COMMAND ${candidate} -c "from gnuradio import gr; import sys; print(sys.executable)"
            OUTPUT_VARIABLE found OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
        if(found)
            set(PYTHON_EXECUTABLE ${found} CACHE FILEPATH "The Python that can import gnuradio")
            break()
        endif()
    endforeach()
endif()
if(NOT PYTHON_EXECUTABLE)
    message(FATAL_ERROR "No python3 here can import gnuradio. Install GNU Radio 3.10, "
                        "or name its Python with -DPYTHON_EXECUTABLE=")
endif()
set(build_python ${PYTHON_EXECUTABLE})

# An installation must outlive the environment that ./run keeps in the build folder.
set(installed_python ${build_python})
string(FIND "${build_python}" "${PROJECT_BINARY_DIR}/" place)
if(place EQUAL 0)
    execute_process(COMMAND ${build_python} -c "import sys; print(sys._base_executable)"
                    OUTPUT_VARIABLE installed_python OUTPUT_STRIP_TRAILING_WHITESPACE)
endif()
