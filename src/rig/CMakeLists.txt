find_package(tomlplusplus REQUIRED)

looprig_layer(rig
  DEPENDS looprig_sim looprig_equations looprig_fmu
  PRIVATE looprig_modelica looprig_native looprig_table looprig_results looprig_csource tomlplusplus::tomlplusplus)
