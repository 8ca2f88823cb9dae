looprig_layer(native DEPENDS looprig_sim looprig_ir PRIVATE looprig_host looprig_jit)
