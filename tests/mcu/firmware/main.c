#include "common.h"

volatile int scenario;
volatile uint32_t argument;
volatile uint32_t seen[24];
volatile uint32_t seen_count;

static void (*vectors[128])(void) __attribute__((aligned(512)));

void note(uint32_t value) {
  if (seen_count < 24) seen[seen_count++] = value;
}

uint32_t semihost(uint32_t operation, const void* block) {
  register uint32_t result __asm("r0") = operation;
  register const void* address __asm("r1") = block;
  __asm volatile("bkpt 0xAB" : "+r"(result) : "r"(address) : "memory");
  return result;
}

void finish(uint32_t status) { semihost(0x20, (uint32_t[]){0x20026, status}); }

void spin(uint32_t turns) { __asm volatile("1: subs %0, #1\n bne 1b" : "+l"(turns)::"cc"); }

void handle(int exception, void (*handler)(void)) {
  vectors[exception] = handler;
  SCB->VTOR = (uint32_t)vectors;
  synchronise();
}

void handle_interrupt(Interrupt interrupt, unsigned priority, void (*handler)(void)) {
  handle(16 + interrupt, handler);
  enable_interrupt(interrupt, priority);
}

int main(void) {
#define SCENARIO_ENTRY(name) run_##name,
  static void (*const functions[])(void) = {SCENARIOS(SCENARIO_ENTRY)};
  functions[scenario]();
}
