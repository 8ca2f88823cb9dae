looprig_test(rig looprig_rig)
