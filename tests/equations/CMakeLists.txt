looprig_test(equations looprig_rig)
