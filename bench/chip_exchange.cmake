add_dependencies(bench_chip_exchange firmware_drive_chip)
target_compile_definitions(bench_chip_exchange PRIVATE
  LOOPRIG_DRIVE_IMAGE="${PROJECT_BINARY_DIR}/firmware/drive_chip.elf")
