looprig_test(foreign looprig_foreign)
