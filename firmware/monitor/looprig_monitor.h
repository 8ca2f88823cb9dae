/* The monitor that puts a chip in the loop. Link looprig_monitor.c and one port into the
 * application. docs/chip.md describes the exchange. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#include "looprig_protocol.h"

/* Waits for the host. It returns at time zero, with the rig's parameters and first inputs in their
 * variables. `clock` is the processor's, in Hz. */
void looprig_start(uint32_t clock);

/* The cycles since then, without the time spent waiting for the host. It wraps. */
uint32_t looprig_cycles(void);

/* Each keeps one callback, which runs in the monitor's interrupt and so must be short. */

/* At cycle zero and then every `period` cycles, after an exchange of the same cycle. Call it before
 * looprig_start. It stands in for the timer that the port has taken. */
void looprig_every(uint32_t period, void (*tick)(void));
/* Whenever new inputs have come, such as to raise the interrupt of a simulated peripheral. */
void looprig_on_exchange(void (*arrived)(void));

/* Sleeps until the host has taken the present outputs and has answered them. Needs interrupts. */
void looprig_await_exchange(void);

/* Port 0 is A. */
bool looprig_read_pin(unsigned port, unsigned pin);
void looprig_write_pin(unsigned port, unsigned pin, bool level);

/* Of 12 bits. */
uint16_t looprig_read_adc(unsigned channel);

/* Neither waits: the first is false while the buffer is full, and the second -1 while it is empty.
 * Each may be called from one task or interrupt. */
bool looprig_write_serial(uint8_t byte);
int looprig_read_serial(void);

/* The registers of a peripheral that exists only in the simulation. To make an access synchronous,
 * call looprig_await_exchange after a write, or before a read. */
uint32_t looprig_read_extension(unsigned index);
void looprig_write_extension(unsigned index, uint32_t value);

#ifdef __cplusplus
}
#endif
