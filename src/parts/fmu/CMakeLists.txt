looprig_layer(fmu DEPENDS looprig_sim looprig_fmi)
