looprig_test(ir looprig_ir)
