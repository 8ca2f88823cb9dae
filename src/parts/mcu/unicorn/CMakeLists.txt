find_library(UNICORN_ARCHIVE libunicorn.a REQUIRED)

add_library(looprig_unicorn MODULE ${module_sources} ../core/thumb.cpp)
target_include_directories(looprig_unicorn PRIVATE ${PROJECT_SOURCE_DIR}/src)
target_compile_options(looprig_unicorn PRIVATE -Wall -Wextra -Werror -fvisibility=hidden)
target_link_libraries(looprig_unicorn PRIVATE ${UNICORN_ARCHIVE})
set_target_properties(looprig_unicorn PROPERTIES
  PREFIX "" OUTPUT_NAME looprig-unicorn LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

# The calls within Unicorn that pass through this module; see internals.hpp.
set(wrapped
  tcg_exec_init tcg_func_start translator_loop
  helper_ret_ldub_mmu helper_le_lduw_mmu helper_le_ldul_mmu helper_le_ldq_mmu
  helper_ret_stb_mmu helper_le_stw_mmu helper_le_stl_mmu helper_le_stq_mmu
  helper_wfi helper_wfe helper_yield helper_v7m_msr helper_sdiv helper_udiv)
list(TRANSFORM wrapped REPLACE ".+" "LINKER:--wrap=\\0_arm")
target_link_options(looprig_unicorn PRIVATE
  -fuse-ld=gold ${wrapped} LINKER:--exclude-libs=ALL LINKER:--no-undefined)
