looprig_test(csource looprig_csource ${CMAKE_DL_LIBS})
# looprig_foreign exports these functions, so they must be linked though no test calls them.
target_link_options(test_csource PRIVATE "LINKER:--undefined=ModelicaError")
