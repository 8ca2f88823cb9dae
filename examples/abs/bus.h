/* The messages of abs.dbc, and CAN1 on PB8 and PB9 at 500 kbit/s. */
#pragma once

#include <stdint.h>

enum { SPEEDS_ID = 160, VALVES_ID = 416 };

#define SPEED_UNIT 0.01f /* m/s */
#define PERIOD 0.005f    /* s */

/* After run_at_168_mhz. The frames of one identifier then raise the interrupt CAN1_RX0. */
void bus_start(uint32_t received_id);
/* The frame is dropped if the last one has not left yet. */
void bus_send(uint32_t id, unsigned size, uint64_t data);
/* Within the interrupt. */
uint64_t bus_take(void);
