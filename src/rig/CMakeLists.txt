find_package(tomlplusplus REQUIRED)

get_property(lower_layers GLOBAL PROPERTY LOOPRIG_LIBRARIES)
looprig_layer(rig DEPENDS ${lower_layers} PRIVATE tomlplusplus::tomlplusplus)
