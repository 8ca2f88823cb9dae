# The yardstick is Unicorn as Debian ships it.
target_link_libraries(bench_virtual_chip PRIVATE unicorn)
target_compile_definitions(bench_virtual_chip PRIVATE
  LOOPRIG_IMAGES="${PROJECT_BINARY_DIR}/firmware" LOOPRIG_EXAMPLES="${PROJECT_SOURCE_DIR}/examples")
looprig_firmware(busy SOURCES models/busy.c)
add_dependencies(bench_virtual_chip firmware_busy firmware_drive)
