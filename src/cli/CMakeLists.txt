find_package(CLI11 REQUIRED)

looprig_layer(cli DEPENDS looprig_rig looprig_results PRIVATE CLI11::CLI11)
looprig_register(cli Command all_commands cli/commands.hpp commands/*_command.cpp)
looprig_register(cli Analysis all_analyses cli/analyses.hpp analyses/*_analysis.cpp)
# Optimising CLI11 takes long and gains nothing.
set_source_files_properties(arguments.cpp PROPERTIES
  COMPILE_OPTIONS -O0 COMPILE_DEFINITIONS LOOPRIG_VERSION="${PROJECT_VERSION}")

add_executable(looprig main.cpp)
target_compile_options(looprig PRIVATE -Wall -Wextra -Werror)
target_link_libraries(looprig PRIVATE looprig_cli)
set_target_properties(looprig PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
