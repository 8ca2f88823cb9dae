looprig_test(modelica looprig_rig)
