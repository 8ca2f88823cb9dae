looprig_test(digital looprig_rig)
target_compile_definitions(test_digital PRIVATE
  LOOPRIG_SOURCES="${PROJECT_SOURCE_DIR}" LOOPRIG_IMAGES="${PROJECT_BINARY_DIR}/firmware"
  LOOPRIG_PROGRAM="$<TARGET_FILE:looprig>")

looprig_firmware(bus_master SOURCES designs/bus_master.c)
add_dependencies(test_digital firmware_bus_master looprig)
