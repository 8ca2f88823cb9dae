# Only the headers: the library is opened when a run first wants native code.
find_path(LOOPRIG_LLVM_INCLUDE llvm-c/LLJIT.h PATHS /usr/lib/llvm-14/include NO_DEFAULT_PATH REQUIRED)

looprig_layer(jit DEPENDS looprig_ir PRIVATE ${CMAKE_DL_LIBS})
target_include_directories(looprig_jit SYSTEM PRIVATE ${LOOPRIG_LLVM_INCLUDE})
