looprig_layer(systemc DEPENDS looprig_digital)
looprig_embed(looprig_systemc runtime/protocol.hpp runtime/bindings.hpp runtime/bus.hpp runtime/host.hpp)
