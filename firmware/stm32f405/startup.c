/* The vector table, and what runs before main. The clock stays at its 16 MHz of the reset. */
#include "stm32f405.h"

typedef void Handler(void);

extern uint32_t data_image[], data_start[], data_end[], bss_start[], bss_end[], stack_top[];
extern Handler *constructors_start[], *constructors_end[];

int main(void);

void Default_Handler(void) {
  for (;;) {
  }
}

__attribute__((target("general-regs-only"))) void Reset_Handler(void) {
  SCB->CPACR = 0xFu << 20;
  synchronise();
  const uint32_t* initial = data_image;
  for (uint32_t* word = data_start; word < data_end; ++word) *word = *initial++;
  for (uint32_t* word = bss_start; word < bss_end; ++word) *word = 0;
  for (Handler** constructor = constructors_start; constructor < constructors_end; ++constructor) {
    (*constructor)();
  }
  main();
  for (;;) wait_for_interrupt();
}

#define REPLACEABLE __attribute__((weak, alias("Default_Handler")))
#define DECLARE(name) REPLACEABLE Handler name##_IRQHandler;
#define LIST(name) name##_IRQHandler,

REPLACEABLE Handler NMI_Handler, HardFault_Handler, MemManage_Handler, BusFault_Handler,
    UsageFault_Handler, SVC_Handler, DebugMon_Handler, PendSV_Handler, SysTick_Handler;
STM32F405_INTERRUPTS(DECLARE)

__attribute__((section(".vectors"), used)) static const struct {
  uint32_t* stack;
  Handler* exceptions[15];
  Handler* interrupts[FPU_IRQn + 1];
} vectors = {stack_top,
             {Reset_Handler, NMI_Handler, HardFault_Handler, MemManage_Handler, BusFault_Handler,
              UsageFault_Handler, 0, 0, 0, 0, SVC_Handler, DebugMon_Handler, 0, PendSV_Handler,
              SysTick_Handler},
             {STM32F405_INTERRUPTS(LIST)}};
