looprig_test(parts looprig_native looprig_table looprig_can looprig_chip looprig_modelica looprig_equations
             looprig_fmu fmu_kit_user looprig_logic_part looprig_rtl looprig_systemc)
target_compile_definitions(test_parts PRIVATE LOOPRIG_SOURCES="${PROJECT_SOURCE_DIR}")
