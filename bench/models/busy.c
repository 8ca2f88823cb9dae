/* Firmware that never waits. Each loop touches no peripheral, so bare Unicorn can run it too. */
#include "stm32f405.h"

volatile uint32_t loop;
volatile uint32_t turns;
volatile uint32_t result;

/* The shortest block there is, so the counting of cycles weighs most. */
__attribute__((noinline)) uint32_t count_down(uint32_t count) {
  __asm volatile("1: subs %0, #1\n bne 1b" : "+l"(count)::"cc");
  return count;
}

__attribute__((noinline)) uint32_t mix_registers(uint32_t count) {
  uint32_t state = 1;
  while (count-- > 0) {
    state ^= state << 13;
    state ^= state >> 17;
    state ^= state << 5;
  }
  return state;
}

__attribute__((noinline)) uint32_t count_in_memory(uint32_t count) {
  volatile uint32_t counter = 0;
  while (counter < count) ++counter;
  return counter;
}

int main(void) {
  uint32_t (*const loops[])(uint32_t) = {count_down, mix_registers, count_in_memory};
  run_at_168_mhz();
  result = loops[loop](turns);
  __asm volatile("movs r0, #0x18\n ldr r1, =0x20026\n bkpt 0xAB\n .ltorg");
}
