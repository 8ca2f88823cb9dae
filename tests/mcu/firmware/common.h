#pragma once

#include "scenarios.h"
#include "stm32f405.h"

#define SCENARIO_FUNCTION(name) void run_##name(void);
SCENARIOS(SCENARIO_FUNCTION)

/* Set by the test. */
extern volatile int scenario;
extern volatile uint32_t argument;

/* Adds to the array `seen`, which the test reads. */
void note(uint32_t value);
uint32_t semihost(uint32_t operation, const void* block);
void finish(uint32_t status);
/* Takes three cycles for each turn. */
void spin(uint32_t turns);

/* Each scenario brings its own handlers, in a vector table in RAM. */
void handle(int exception, void (*handler)(void));
void handle_interrupt(Interrupt interrupt, unsigned priority, void (*handler)(void));

enum { HARD_FAULT = 3, USAGE_FAULT = 6, SUPERVISOR_CALL = 11, PENDABLE = 14, SYSTEM_TICK = 15 };
