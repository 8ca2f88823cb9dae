add_library(bench_by_hand STATIC by_hand.c)
# Packing pairs of states into vectors lengthens the critical path, so C is faster without it.
target_compile_options(bench_by_hand PRIVATE -O2 -march=native -fno-tree-slp-vectorize -Wall -Wextra -Werror)
set_target_properties(bench_by_hand PROPERTIES C_EXTENSIONS ON)

# Each source is a program, bench_NAME.
file(GLOB sources CONFIGURE_DEPENDS *.cpp)
foreach(source IN LISTS sources)
  cmake_path(GET source STEM name)
  add_executable(bench_${name} ${source})
  target_compile_options(bench_${name} PRIVATE -Wall -Wextra -Werror)
  target_compile_definitions(bench_${name} PRIVATE
    LOOPRIG_BENCH_MODELS="${CMAKE_CURRENT_SOURCE_DIR}/models/Bench.mo")
  target_link_libraries(bench_${name} PRIVATE looprig_rig bench_by_hand)
  list(APPEND programs bench_${name})
endforeach()

# What one of them needs beyond that stands in NAME.cmake.
file(GLOB extras CONFIGURE_DEPENDS *.cmake)
foreach(extra IN LISTS extras)
  include(${extra})
endforeach()

add_custom_target(bench USES_TERMINAL
  COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/run ${PROJECT_BINARY_DIR}
  DEPENDS looprig ${programs})
