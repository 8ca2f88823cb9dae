# The archive spares every run the loading of one more shared library.
find_library(LOOPRIG_CVODE NAMES libsundials_cvode.a sundials_cvode REQUIRED)
find_library(LOOPRIG_KLU klu REQUIRED)

looprig_layer(solver DEPENDS looprig_ir PRIVATE ${LOOPRIG_CVODE} ${LOOPRIG_KLU})
