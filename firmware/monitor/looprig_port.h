/* What the monitor needs of a chip. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* Prepares a clock of processor cycles, and its interrupt at the highest priority. */
void looprig_port_start(void);
/* Only with interrupts masked, or within the monitor's own. */
uint32_t looprig_port_now(void);
/* Has looprig_interrupt called at that cycle or sooner. If the cycle is too near for that, it waits
 * for it and returns false. */
bool looprig_port_wake_at(uint32_t cycle);

/* The host has a watchpoint on this word. */
extern volatile uint32_t looprig_bell;

/* Stops the clock, writes the bell at the global label looprig_halt, and lets the clock go on once
 * `*word` is `value`. The host resumes at looprig_resume, where that wait begins. */
void looprig_port_halt(const volatile uint32_t* word, uint32_t value);

/* The first returns what the second restores. */
uint32_t looprig_port_mask(void);
void looprig_port_unmask(uint32_t state);
/* Until an interrupt is pending, even a masked one. */
void looprig_port_sleep(void);

/* The monitor's, for the port to call. */
void looprig_interrupt(void);
