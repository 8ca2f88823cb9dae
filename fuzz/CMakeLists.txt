if(LOOPRIG_FUZZ)
  include(instrument.cmake)
endif()

add_library(looprig_fuzz_harness STATIC harness/harness.cpp)
target_include_directories(looprig_fuzz_harness PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(looprig_fuzz_harness PUBLIC looprig_base)
# Only the fuzzers link it. Every build compiles it, so that the linter sees it.
add_library(looprig_fuzz_driver OBJECT harness/driver.cpp harness/mutation.cpp)
target_link_libraries(looprig_fuzz_driver PRIVATE looprig_fuzz_harness)
add_custom_target(fuzzers)

function(looprig_write_list file)
  list(JOIN ARGN "\n" lines)
  file(CONFIGURE OUTPUT ${file} CONTENT "@lines@\n" @ONLY)
endfunction()

# looprig_fuzz_target(NAME LAYERS layers... [SEEDS extensions...] WORDS patterns...)
# The target in NAME.cpp. Its seeds are those of seeds/NAME, and the project's files with these
# extensions. Its dictionary is made of the string literals in these files of src/.
function(looprig_fuzz_target name)
  cmake_parse_arguments(ARG "" "" "LAYERS;SEEDS;WORDS" ${ARGN})
  set(patterns seeds/${name}/*)
  foreach(folder examples library bench)
    list(TRANSFORM ARG_SEEDS PREPEND ${PROJECT_SOURCE_DIR}/${folder}/*. OUTPUT_VARIABLE more)
    list(APPEND patterns ${more})
  endforeach()
  file(GLOB_RECURSE seeds CONFIGURE_DEPENDS ${patterns})
  looprig_write_list(${name}.seeds ${seeds})
  string(APPEND declarations "void fuzz_${name}(std::string_view);\n")
  string(APPEND entries "{\"${name}\", fuzz_${name}, R\"(${CMAKE_CURRENT_BINARY_DIR}/${name}.seeds)\"},\n")
  list(APPEND sources ${name}.cpp)
  if(LOOPRIG_FUZZ)
    list(TRANSFORM ARG_WORDS PREPEND ${PROJECT_SOURCE_DIR}/src/)
    file(GLOB_RECURSE words ${ARG_WORDS})
    looprig_write_list(${name}.words ${CMAKE_CURRENT_SOURCE_DIR}/${name}.cpp ${words})
    add_executable(fuzz_${name} ${name}.cpp)
    target_compile_definitions(fuzz_${name} PRIVATE fuzz_${name}=chosen_target)
    list(TRANSFORM ARG_LAYERS PREPEND looprig_)
    target_link_libraries(fuzz_${name} PRIVATE looprig_fuzz_driver looprig_fuzz_harness ${ARG_LAYERS})
    set_source_files_properties(${name}.cpp PROPERTIES COMPILE_OPTIONS "${fuzz_flags}")
    target_link_options(fuzz_${name} PRIVATE -fsanitize=fuzzer,address,undefined)
    add_dependencies(fuzzers fuzz_${name})
  endif()
  return(PROPAGATE declarations entries sources)
endfunction()

looprig_fuzz_target(bench LAYERS logic WORDS logic/bench_*)
looprig_fuzz_target(can LAYERS can SEEDS dbc WORDS parts/can/dbc_* parts/can/candump.*)
looprig_fuzz_target(csv LAYERS results SEEDS csv WORDS base/table/* base/text_file.* base/units.*)
looprig_fuzz_target(fmi LAYERS fmi WORDS fmi/model_description.* fmi/xml.*)
looprig_fuzz_target(ir LAYERS ir WORDS ir/text/* ir/op.* ir/program.*)
looprig_fuzz_target(mat LAYERS results WORDS results/mat_*)
looprig_fuzz_target(modelica LAYERS modelica SEEDS mo WORDS modelica/*)
looprig_fuzz_target(oil LAYERS tasks SEEDS oil WORDS parts/tasks/oil/* parts/tasks/read_oil.*)
looprig_fuzz_target(phrases LAYERS rig
  WORDS base/units.* base/time.* parts/scenario/formula.* rig/sweep/variation.* rig/distributed/hosts.*)
looprig_fuzz_target(records LAYERS rig WORDS parts/chip/remote.* results/checkpoint/* rig/sweep/journal.*)
looprig_fuzz_target(rig LAYERS rig SEEDS toml
  WORDS rig/rig_file.* rig/kinds/* rig/testing/* rig/wires/* rig/sweep/* parts/scenario/*)
looprig_fuzz_target(scans LAYERS rtl systemc
  WORDS parts/rtl/*_ports.* parts/rtl/synthesised.* parts/systemc/source_scan.* parts/digital/simulator.*)
looprig_fuzz_target(scxml LAYERS logic SEEDS scxml WORDS chart/scxml/* chart/syntax/*)
looprig_fuzz_target(simulink LAYERS logic SEEDS mdl
  WORDS chart/simulink/* chart/stateflow/* chart/syntax/* logic/block_* logic/diagram.*)
looprig_fuzz_target(ssp LAYERS rig WORDS rig/ssp/* fmi/xml.*)
looprig_fuzz_target(vcd LAYERS results WORDS results/vcd_*)

if(LOOPRIG_FUZZ)
  target_compile_options(looprig_fuzz_harness PRIVATE ${fuzz_flags})
  target_sources(looprig_fuzz_driver PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/fmt_instance.cpp)
  target_compile_options(looprig_fuzz_driver PRIVATE -O2)
  return()
endif()

# All targets as plain functions, for tests/fuzz.
file(CONFIGURE OUTPUT all_targets.cpp @ONLY CONTENT [[
#include "harness/harness.hpp"
namespace looprig::fuzz {
@declarations@
const std::vector<Target>& all_targets() {
  static const std::vector<Target> all = {@entries@};
  return all;
}
}
]])
add_library(looprig_fuzz_targets STATIC ${sources} ${CMAKE_CURRENT_BINARY_DIR}/all_targets.cpp)
list(TRANSFORM sources PREPEND ${CMAKE_CURRENT_SOURCE_DIR}/)
looprig_group_sources(looprig_fuzz_targets 16 ${sources})
target_link_libraries(looprig_fuzz_targets PUBLIC looprig_fuzz_harness PRIVATE looprig_rig)
foreach(library looprig_fuzz_driver looprig_fuzz_harness looprig_fuzz_targets)
  target_compile_options(${library} PRIVATE -O0 -Wall -Wextra)
endforeach()
