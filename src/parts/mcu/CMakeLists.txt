looprig_layer(mcu DEPENDS looprig_sim looprig_foreign PRIVATE looprig_can ${CMAKE_DL_LIBS})

# Unicorn is under the GPL. What touches it is a module of its own, which no program links.
file(GLOB module_sources CONFIGURE_DEPENDS unicorn/*.cpp)
set_source_files_properties(${module_sources} PROPERTIES HEADER_FILE_ONLY ON)
add_subdirectory(unicorn)
add_dependencies(looprig_mcu looprig_unicorn)
