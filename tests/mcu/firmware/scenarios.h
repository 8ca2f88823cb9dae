/* One image holds the firmware of all tests. The parameter `scenario` chooses the function. */
#pragma once

/* clang-format off */
#define SCENARIOS(X) \
  X(cycles) X(nesting) X(masking) X(polling) X(fault) X(handled_fault) X(code_in_ram) \
  X(persistence) X(variables) X(outside) X(greeting) X(counting) X(two_interrupts) X(kernel) \
  X(steady_pwm) X(bridge) X(capture) X(encoder) X(chained_timers) X(pulses) X(edges) \
  X(scan) X(injection) X(waveform) X(copy) X(talk) X(echo) X(spi_pair) X(can_loop) X(can_node) \
  X(clock_tree) X(misuse) X(encoder_events) X(stopwatch) X(packing) X(dma_reach)
/* clang-format on */

#define SCENARIO_NUMBER(name) scenario_##name,
enum Scenario { SCENARIOS(SCENARIO_NUMBER) };
