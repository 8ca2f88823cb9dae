looprig_layer(modelica DEPENDS looprig_base)
