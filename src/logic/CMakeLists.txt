looprig_layer(logic DEPENDS looprig_ir looprig_chart)
