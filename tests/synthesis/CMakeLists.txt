looprig_test(synthesis looprig_rig)
add_dependencies(test_synthesis looprig)
target_compile_definitions(test_synthesis PRIVATE
  LOOPRIG_PROGRAM="$<TARGET_FILE:looprig>" LOOPRIG_ROOT="${PROJECT_SOURCE_DIR}")
