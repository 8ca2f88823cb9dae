looprig_layer(base DEPENDS fmt::fmt PRIVATE ${CMAKE_DL_LIBS})

# libzip is loaded on demand, under the versioned name that its development link points to.
find_library(ZIP_LIBRARY zip REQUIRED)
file(REAL_PATH ${ZIP_LIBRARY} zip_file)
string(REGEX MATCH "libzip\\.so\\.[0-9]+" zip_name ${zip_file})
set_source_files_properties(archive.cpp PROPERTIES
                            COMPILE_DEFINITIONS LOOPRIG_ZIP_LIBRARY="${zip_name}")
