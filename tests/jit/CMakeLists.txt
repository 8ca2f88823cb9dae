looprig_test(jit looprig_jit)
