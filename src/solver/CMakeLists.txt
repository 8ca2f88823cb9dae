# The archive spares every run the loading of one more shared library.
find_library(LOOPRIG_CVODE NAMES libsundials_cvode.a sundials_cvode REQUIRED)
find_library(LOOPRIG_KLU klu REQUIRED)

looprig_layer(solver DEPENDS looprig_ir PRIVATE ${LOOPRIG_CVODE} ${LOOPRIG_KLU})
# Only -O3 vectorises loops of unknown length.
set_source_files_properties(vector_pool.cpp dense_matrix.cpp dormand_prince.cpp PROPERTIES
  COMPILE_OPTIONS $<$<CONFIG:Release>:-O3>)
