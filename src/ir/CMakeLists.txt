looprig_layer(ir DEPENDS looprig_base)
