/* The controller on a chip in the loop. The monitor puts the measurements into the variables of
 * control.c, and takes the duties from them. */
#include "control.h"
#include "looprig_monitor.h"
#include "stm32f405.h"

#define CLOCK 168000000
#define PERIOD ((uint32_t)(CLOCK * CONTROL_PERIOD + 0.5f))

/* The loop has an interrupt of its own, below the monitor's. */
void PendSV_Handler(void) { control_step(); }
static void start_period(void) { SCB->ICSR = SCB_ICSR_PENDSVSET; }

int main(void) {
  /* A chip has a clock running here. QEMU models none, and is at 168 MHz from the start. */
  if (RCC->CR != 0) run_at_168_mhz();
  SCB->SHP[14 - 4] = 0x80;
  control_init();
  looprig_every(PERIOD, start_period);
  looprig_start(CLOCK);
  for (;;) wait_for_interrupt();
}
