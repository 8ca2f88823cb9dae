find_package(pugixml REQUIRED GLOBAL)
looprig_layer(chart DEPENDS looprig_base looprig_ir PRIVATE pugixml::pugixml)
