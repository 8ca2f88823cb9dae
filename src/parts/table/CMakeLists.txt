looprig_layer(table DEPENDS looprig_sim)
