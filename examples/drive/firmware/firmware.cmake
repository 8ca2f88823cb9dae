looprig_firmware(drive SOURCES main.c ../control.c INCLUDES ..)
