looprig_firmware(abs_sensors SOURCES sensors.c bus.c)
looprig_firmware(abs_brakes SOURCES brakes.c bus.c)
