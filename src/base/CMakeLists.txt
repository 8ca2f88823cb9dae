looprig_layer(base DEPENDS fmt::fmt)
