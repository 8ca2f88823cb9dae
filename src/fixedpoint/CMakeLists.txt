find_package(Eigen3 REQUIRED NO_MODULE)
looprig_layer(fixedpoint DEPENDS looprig_base looprig_ir
              PRIVATE looprig_jit looprig_host Eigen3::Eigen)
