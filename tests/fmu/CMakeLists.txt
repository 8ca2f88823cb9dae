# One library holds every test FMU, in all three versions. It calls libm without linking to it.
file(GLOB kit CONFIGURE_DEPENDS kit/*.c)
add_library(fmu_kit MODULE ${kit})
target_include_directories(fmu_kit PRIVATE ${PROJECT_SOURCE_DIR}/src/fmi/c)
target_compile_options(fmu_kit PRIVATE -O1 -Wall -Wextra -Wno-unused-parameter -fno-sanitize=all)

add_library(fmu_kit_user INTERFACE)
add_dependencies(fmu_kit_user fmu_kit)
target_compile_definitions(fmu_kit_user INTERFACE
  LOOPRIG_KIT_LIBRARY="$<TARGET_FILE:fmu_kit>" LOOPRIG_KIT_SOURCES="${CMAKE_CURRENT_SOURCE_DIR}/kit")

looprig_test(fmu looprig_rig looprig_results fmu_kit_user)
add_dependencies(test_fmu looprig)
target_compile_definitions(test_fmu PRIVATE
  LOOPRIG_FMI_HEADERS="${PROJECT_SOURCE_DIR}/src/fmi/c"
  LOOPRIG_PROGRAM="$<TARGET_FILE:looprig>" LOOPRIG_EXAMPLES="${PROJECT_SOURCE_DIR}/examples")
