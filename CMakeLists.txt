cmake_minimum_required(VERSION 3.25)
project(looprig VERSION 0.1.0 LANGUAGES C CXX)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

option(LOOPRIG_FIRMWARE "Build the examples' firmware, which needs an Arm compiler" ON)
option(LOOPRIG_TESTS "Build the tests" ON)
option(LOOPRIG_BENCH "Build the benchmarks" OFF)

include(cmake/layers.cmake)
find_package(fmt REQUIRED)

foreach(layer IN LISTS LOOPRIG_LAYERS)
  add_subdirectory(src/${layer})
endforeach()

if(LOOPRIG_FIRMWARE)
  add_subdirectory(firmware)
endif()
if(LOOPRIG_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
if(LOOPRIG_BENCH)
  add_subdirectory(bench)
endif()
