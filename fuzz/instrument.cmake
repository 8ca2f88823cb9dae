# Instrumenting takes long to compile, so only the code that the targets reach gets it.
set(fuzzed_layers
    base ir equations modelica chart logic fmi can link scenario tasks results checks rig)
set(fuzzed_sources
    fixedpoint/sizing/overrides.cpp host/format.cpp parts/chip/remote.cpp parts/digital/simulator.cpp
    parts/fmu/bank.cpp parts/mcu/gdb_packets.cpp parts/rtl/ghdl_ports.cpp parts/rtl/synthesised.cpp
    parts/rtl/verilator_ports.cpp parts/systemc/source_scan.cpp)

set(fuzz_flags -O1 -gline-tables-only -fno-omit-frame-pointer -fno-sanitize-recover=all
               -fsanitize=fuzzer-no-link,address,undefined,float-cast-overflow)

get_property(libraries GLOBAL PROPERTY LOOPRIG_LIBRARIES)
foreach(library IN LISTS libraries)
  # Warnings are the business of the compiler that builds the product.
  target_compile_options(${library} PRIVATE -w)
endforeach()
foreach(layer IN LISTS fuzzed_layers)
  target_compile_options(looprig_${layer} PRIVATE ${fuzz_flags})
endforeach()
foreach(source IN LISTS fuzzed_sources)
  string(REGEX MATCH "^(parts/)?[a-z]+" layer ${source})
  set_property(SOURCE ${PROJECT_SOURCE_DIR}/src/${source} DIRECTORY ${PROJECT_SOURCE_DIR}/src/${layer}
               APPEND PROPERTY COMPILE_OPTIONS ${fuzz_flags})
endforeach()

# clang and GCC, which built Debian's fmt, mangle the name of this instance differently.
file(CONFIGURE OUTPUT fmt_instance.cpp CONTENT [[
#include <fmt/format.h>
template void fmt::detail::vformat_to(buffer<char>&, string_view,
                                      basic_format_args<FMT_BUFFER_CONTEXT(char)>, locale_ref);
]])
