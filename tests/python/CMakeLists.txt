if(LOOPRIG_PYTHON)
  add_test(NAME python.module COMMAND ${Python_EXECUTABLE} -B -m unittest module_test
           WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
  set_tests_properties(python.module PROPERTIES ENVIRONMENT
    "PYTHONPATH=${PROJECT_BINARY_DIR}/python;LOOPRIG=$<TARGET_FILE:looprig>")
  if(CMAKE_BUILD_TYPE STREQUAL Debug AND CMAKE_CXX_FLAGS_DEBUG MATCHES sanitize=address)
    # Python is not built with the sanitizer, which must be loaded first, and it frees little at its end.
    set_property(TEST python.module APPEND PROPERTY ENVIRONMENT
                 "LD_PRELOAD=libasan.so.8 libstdc++.so.6" ASAN_OPTIONS=detect_leaks=0)
  endif()
endif()
