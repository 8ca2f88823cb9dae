looprig_test(clocks looprig_rig)
