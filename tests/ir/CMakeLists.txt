looprig_test(ir looprig_ir looprig_host)
