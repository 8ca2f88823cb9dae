looprig_test(sim looprig_sim)
