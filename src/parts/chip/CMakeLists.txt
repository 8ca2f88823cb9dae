looprig_layer(chip DEPENDS looprig_software)
target_include_directories(looprig_chip PUBLIC ${PROJECT_SOURCE_DIR}/firmware/monitor)
