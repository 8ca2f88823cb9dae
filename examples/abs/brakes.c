/* The second chip keeps each wheel's slip near that of the greatest friction. All it knows comes
 * over the bus, and without messages it leaves the brakes to the driver.
 *
 *   PC0, PC1  close the inlet valves of the front and the rear brake
 *   PC2, PC3  open their outlet valves
 */
#include <stdbool.h>

#include "bus.h"
#include "stm32f405.h"

#define FILL_BELOW 0.10f /* slip */
#define DUMP_ABOVE 0.18f
#define LOOK_AHEAD 3      /* periods, for the delay of the measurement, the bus and the valves */
#define LOWEST_SPEED 1.5f /* m/s, below which the wheels may lock */
#define PATIENCE 4        /* periods without a message */

typedef enum { FILL, HOLD, DUMP } Valves;

volatile bool enabled = true;

static volatile unsigned silent_periods;

static Valves decide(int axle, float wheel_speed, float vehicle_speed) {
  static float last_slips[2];
  if (!enabled || vehicle_speed < LOWEST_SPEED) return FILL;
  const float slip = 1 - wheel_speed / vehicle_speed;
  const float coming = slip + LOOK_AHEAD * (slip - last_slips[axle]);
  last_slips[axle] = slip;
  return coming > DUMP_ABOVE ? DUMP : coming > FILL_BELOW ? HOLD : FILL;
}

static void set_valves(int axle, Valves valves) {
  set_pin(GPIOC, axle, valves != FILL);
  set_pin(GPIOC, 2 + axle, valves == DUMP);
}

void CAN1_RX0_IRQHandler(void) {
  const uint64_t speeds = bus_take();
  const float vehicle_speed = (uint16_t)(speeds >> 32) * SPEED_UNIT;
  uint64_t report = 0;
  for (int axle = 0; axle < 2; ++axle) {
    const Valves valves = decide(axle, (uint16_t)(speeds >> 16 * axle) * SPEED_UNIT, vehicle_speed);
    set_valves(axle, valves);
    report |= valves << 2 * axle;
  }
  silent_periods = 0;
  bus_send(VALVES_ID, 1, report);
}

void SysTick_Handler(void) {
  if (++silent_periods < PATIENCE) return;
  set_valves(0, FILL);
  set_valves(1, FILL);
}

int main(void) {
  run_at_168_mhz();
  for (unsigned pin = 0; pin < 4; ++pin) set_pin_mode(GPIOC, pin, PIN_OUTPUT);
  bus_start(SPEEDS_ID);
  start_system_tick((uint32_t)(168e6f * PERIOD + 0.5f));
  for (;;) wait_for_interrupt();
}
