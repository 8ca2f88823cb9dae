find_package(Threads REQUIRED)
looprig_layer(modelica DEPENDS looprig_base looprig_equations PRIVATE looprig_foreign Threads::Threads)
