looprig_test(base looprig_base)
