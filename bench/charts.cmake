add_library(bench_charts_by_hand STATIC charts/by_hand.c)
target_compile_options(bench_charts_by_hand PRIVATE -O2 -march=native -Wall -Wextra -Werror)
target_link_libraries(bench_charts PRIVATE bench_charts_by_hand)
target_compile_definitions(bench_charts PRIVATE LOOPRIG_ROOT="${PROJECT_SOURCE_DIR}")
