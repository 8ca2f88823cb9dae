find_package(nlohmann_json REQUIRED)
find_package(pugixml REQUIRED)

looprig_layer(rtl
  DEPENDS looprig_digital looprig_fixedpoint
  PRIVATE nlohmann_json::nlohmann_json pugixml::pugixml ${CMAKE_DL_LIBS})
looprig_embed(looprig_rtl runtime/model.hpp runtime/verilated_model.hpp runtime/ghdl_protocol.hpp
              runtime/ghdl_plugin.hpp)
