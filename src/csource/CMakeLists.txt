find_package(pugixml REQUIRED)
looprig_layer(csource
  DEPENDS looprig_ir
  PRIVATE looprig_foreign looprig_fmi pugixml::pugixml ${CMAKE_DL_LIBS})
set_source_files_properties(runtime.cpp PROPERTIES
  COMPILE_DEFINITIONS LOOPRIG_VERSION="${PROJECT_VERSION}")

# The program carries the C run-time support, so that exporting needs no installed file.
file(GLOB files CONFIGURE_DEPENDS runtime/*.c runtime/*.h
  ${PROJECT_SOURCE_DIR}/src/foreign/ModelicaUtilities.h)
set(entries "")
foreach(path IN LISTS files)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${path})
  cmake_path(GET path FILENAME name)
  file(READ ${path} text)
  string(APPEND entries "Embedded{\"${name}\", R\"embedded(${text})embedded\"},\n")
endforeach()
file(CONFIGURE OUTPUT runtime.inc CONTENT "@entries@" @ONLY)
target_include_directories(looprig_csource PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
