/* The port to any Cortex-M. It takes SysTick. */
#include "looprig_port.h"

#define SYST_CSR (*(volatile uint32_t*)0xE000E010)
#define SYST_RVR (*(volatile uint32_t*)0xE000E014)
#define SYST_CVR (*(volatile uint32_t*)0xE000E018)
#define SCB_SHPR3 (*(volatile uint32_t*)0xE000ED20)

/* The cycles for which SysTick does not count, in the two pieces of assembly below. */
#ifndef LOOPRIG_RESTART_CYCLES
#define LOOPRIG_RESTART_CYCLES 7
#endif
#ifndef LOOPRIG_HALT_CYCLES
#define LOOPRIG_HALT_CYCLES 5
#endif

/* libopencm3 calls it sys_tick_handler. */
#ifndef LOOPRIG_SYSTICK_HANDLER
#define LOOPRIG_SYSTICK_HANDLER SysTick_Handler
#endif

enum {
  STOPPED = 6, /* On the processor's clock, with its interrupt. */
  RUNNING = 7,
  FULL = 0xFFFFFF,
  LONGEST_WAIT = FULL / 2,
  SHORTEST_WAIT = 150
};

/* The cycle at which the count reaches zero. It then goes on from FULL, so that as a signed number
 * it always tells how far away that cycle is. */
static uint32_t zero_at;

volatile uint32_t looprig_bell;

void LOOPRIG_SYSTICK_HANDLER(void) { looprig_interrupt(); }

void looprig_port_start(void) {
  SCB_SHPR3 &= 0x00FFFFFF;
  SYST_CSR = STOPPED;
  SYST_RVR = FULL;
  SYST_CVR = 0;
  SYST_CSR = RUNNING;
}

uint32_t looprig_port_now(void) { return zero_at - (uint32_t)((int32_t)(SYST_CVR << 8) >> 8); }

bool looprig_port_wake_at(uint32_t cycle) {
  const uint32_t now = looprig_port_now();
  if ((int32_t)(cycle - now) < SHORTEST_WAIT) {
    while ((int32_t)(cycle - looprig_port_now()) > 0) {
    }
    return false;
  }
  if (cycle - now > LONGEST_WAIT) cycle = now + LONGEST_WAIT;
  /* The new count is the old one, moved by the distance between their zeros. */
  uint32_t count;
  __asm volatile(
      ".syntax unified\n"
      "ldr %0, [%1, #8]\n"
      "lsls %0, %0, #8\n"
      "asrs %0, %0, #8\n"
      "adds %0, %0, %2\n"
      "str %0, [%1, #4]\n"
      "str %0, [%1, #8]"
      : "=&l"(count)
      : "l"(&SYST_CSR), "l"(cycle - zero_at - LOOPRIG_RESTART_CYCLES - 1)
      : "cc", "memory");
  zero_at = cycle;
  while (SYST_CVR == 0) {
  }
  SYST_RVR = FULL;
  return true;
}

__attribute__((noinline, noclone)) void looprig_port_halt(const volatile uint32_t* word,
                                                          uint32_t value) {
  uint32_t seen;
  __asm volatile(
      ".global looprig_halt, looprig_resume\n"
      "str %2, [%1]\n"
      "looprig_halt: str %5, [%6]\n"
      "looprig_resume:\n"
      "1: ldr %0, [%4]\n"
      "cmp %0, %5\n"
      "bne 1b\n"
      "str %3, [%1]"
      : "=&l"(seen)
      : "l"(&SYST_CSR), "l"(STOPPED), "l"(RUNNING), "l"(word), "l"(value), "l"(&looprig_bell)
      : "cc", "memory");
  zero_at += LOOPRIG_HALT_CYCLES;
}

uint32_t looprig_port_mask(void) {
  uint32_t state;
  __asm volatile("mrs %0, primask\n cpsid i" : "=r"(state)::"memory");
  return state;
}

void looprig_port_unmask(uint32_t state) {
  __asm volatile("msr primask, %0\n isb" ::"r"(state) : "memory");
}

void looprig_port_sleep(void) { __asm volatile("wfi" ::: "memory"); }
