add_library(bench_bare_fmi STATIC bare_fmi.c)
target_include_directories(bench_bare_fmi PRIVATE ${PROJECT_SOURCE_DIR}/src)
target_compile_options(bench_bare_fmi PRIVATE -O2 -Wall -Wextra -Werror)
target_link_libraries(bench_co_simulation PRIVATE bench_bare_fmi ${CMAKE_DL_LIBS})
target_compile_definitions(bench_co_simulation PRIVATE
  LOOPRIG_QUARTER_CAR="${CMAKE_CURRENT_SOURCE_DIR}/models/quarter_car.toml")
