find_package(nlohmann_json REQUIRED)
looprig_layer(hls DEPENDS looprig_base looprig_fixedpoint PRIVATE nlohmann_json::nlohmann_json)
