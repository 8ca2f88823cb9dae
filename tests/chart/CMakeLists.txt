looprig_test(chart looprig_rig)
target_compile_definitions(test_chart PRIVATE LOOPRIG_ROOT="${PROJECT_SOURCE_DIR}")
