looprig_layer(equations DEPENDS looprig_ir)
