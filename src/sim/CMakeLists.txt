looprig_layer(sim DEPENDS looprig_solver)
