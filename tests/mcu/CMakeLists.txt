looprig_test(mcu looprig_rig looprig_mcu)
target_compile_definitions(test_mcu PRIVATE
  LOOPRIG_IMAGES="${PROJECT_BINARY_DIR}/firmware" LOOPRIG_EXAMPLES="${PROJECT_SOURCE_DIR}/examples")

looprig_firmware(scenarios
  SOURCES firmware/main.c firmware/processor.c firmware/kernel.c firmware/timers.c firmware/links.c)
add_dependencies(test_mcu firmware_scenarios firmware_drive)
