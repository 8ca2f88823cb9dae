looprig_layer(can DEPENDS looprig_sim)
