set(monitor ${PROJECT_SOURCE_DIR}/firmware/monitor)
looprig_firmware(drive_chip
  SOURCES main.c ../control.c ${monitor}/looprig_monitor.c ${monitor}/looprig_cortex_m.c
  INCLUDES .. ${monitor})
