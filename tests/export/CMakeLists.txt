# export_test(NAME command...) runs one class of the tests in this folder.
function(export_test name)
  add_test(NAME export.${name} COMMAND ${ARGN} -B -m unittest ${name}
           WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
  set_tests_properties(export.${name} PROPERTIES ENVIRONMENT LOOPRIG=$<TARGET_FILE:looprig>)
endfunction()

foreach(class Fmi2 Fmi3 OtherModels)
  export_test(fmu_test.${class} ${PROJECT_SOURCE_DIR}/tools/with-packages requirements.txt)
endforeach()
foreach(class Plant OtherModels Refusals)
  export_test(c_test.${class} python3)
endforeach()
