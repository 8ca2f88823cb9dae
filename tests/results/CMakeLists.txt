# matio is the independent reader of the .mat files.
find_library(MATIO_LIBRARY matio REQUIRED)
looprig_test(results looprig_results ${MATIO_LIBRARY})
