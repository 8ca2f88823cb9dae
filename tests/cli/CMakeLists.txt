looprig_test(cli looprig_results)
add_dependencies(test_cli looprig)
target_compile_definitions(test_cli PRIVATE
  LOOPRIG_PROGRAM="$<TARGET_FILE:looprig>" LOOPRIG_TOOLS="${PROJECT_SOURCE_DIR}/tools")
