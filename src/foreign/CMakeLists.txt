find_library(FFI_LIBRARY ffi REQUIRED)
find_library(DW_LIBRARY dw REQUIRED)
find_library(ELF_LIBRARY elf REQUIRED)
looprig_layer(foreign DEPENDS looprig_ir
  PRIVATE ${FFI_LIBRARY} ${DW_LIBRARY} ${ELF_LIBRARY} ${CMAKE_DL_LIBS})

# The program carries the header, so that it needs no installed file to compile users' C.
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ModelicaUtilities.h)
file(READ ModelicaUtilities.h header)
file(CONFIGURE OUTPUT utilities_header.inc CONTENT "R\"header(@header@)header\"\n" @ONLY)
target_include_directories(looprig_foreign PRIVATE ${CMAKE_CURRENT_BINARY_DIR})

# Libraries loaded at run time find these in the program.
string(REGEX MATCHALL "Modelica[A-Za-z]+\\(" exported "${header}")
list(TRANSFORM exported REPLACE "\\(" "")
foreach(symbol IN LISTS exported ITEMS looprig_exit xerbla_)
  target_link_options(looprig_foreign INTERFACE "LINKER:--export-dynamic-symbol=${symbol}")
endforeach()
