looprig_test(solver looprig_solver)
