looprig_test(fuzz looprig_fuzz_targets)
target_compile_definitions(test_fuzz PRIVATE LOOPRIG_FUZZ_FOLDER="${PROJECT_SOURCE_DIR}/fuzz/")
