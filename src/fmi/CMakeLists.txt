find_package(pugixml REQUIRED GLOBAL)
looprig_layer(fmi DEPENDS looprig_base pugixml::pugixml PRIVATE ${CMAKE_DL_LIBS})

# The program carries the headers, so that it needs no installed file to compile or write an FMU.
file(GLOB headers CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/c c/*.h)
set(entries "")
foreach(name IN LISTS headers)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS c/${name})
  file(READ c/${name} text)
  string(APPEND entries "Header{\"${name}\", R\"header(${text})header\"},\n")
endforeach()
file(CONFIGURE OUTPUT headers.inc CONTENT "@entries@" @ONLY)
target_include_directories(looprig_fmi PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
