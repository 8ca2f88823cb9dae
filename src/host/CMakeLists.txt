find_library(KLU_LIBRARY klu REQUIRED)
find_path(KLU_INCLUDE_DIR klu.h PATH_SUFFIXES suitesparse REQUIRED)
looprig_layer(host DEPENDS looprig_ir PRIVATE looprig_foreign ${KLU_LIBRARY})
target_include_directories(looprig_host SYSTEM PRIVATE ${KLU_INCLUDE_DIR})
# The solvers work on the cells of the block in place, as doubles.
target_compile_options(looprig_host PRIVATE -fno-strict-aliasing)
