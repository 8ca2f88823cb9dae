#include "common.h"

#define CYCLES_OF(code)                                                           \
  ({                                                                              \
    uint32_t before, after;                                                       \
    __asm volatile("ldr %0, [%2]\n" code "\n ldr %1, [%2]"                        \
                   : "=&l"(before), "=l"(after)                                   \
                   : "l"(&DWT->CYCCNT)                                            \
                   : "r0", "r1", "s0", "cc", "memory");                           \
    after - before - 2;                                                           \
  })

static void nothing(void) {}

void run_cycles(void) {
  DEMCR |= BIT(24);
  DWT->CTRL |= 1;
  note(CYCLES_OF(".rept 100\n nop\n .endr"));
  note(CYCLES_OF("movs r0, #50\n 1: subs r0, #1\n bne 1b"));
  note(CYCLES_OF("push {r0, r1}\n pop {r0, r1}"));
  note(CYCLES_OF("ldr r0, [sp]\n str r0, [sp]"));
  note(CYCLES_OF("vdiv.f32 s0, s0, s0\n vmla.f32 s0, s0, s0\n vadd.f32 s0, s0, s0"));
  note(CYCLES_OF("movs r1, #3\n udiv r0, r0, r1"));
  handle(SUPERVISOR_CALL, nothing);
  note(CYCLES_OF("svc 0"));
}

static void request(uint32_t interrupts) {
  NVIC->ISPR[0] = interrupts;
  synchronise();
}

static void urgent(void) { note(100 + (SCB->ICSR & 0x1FF)); }

static void nest(void) {
  note(1);
  request(BIT(EXTI1_IRQn) | BIT(EXTI2_IRQn) | BIT(EXTI3_IRQn) | BIT(EXTI4_IRQn));
  note(2);
}

/* `argument` is the priority grouping. */
void run_nesting(void) {
  SCB->AIRCR = 0x05FA0000 | argument << 8;
  handle_interrupt(EXTI0_IRQn, 5, nest);
  handle_interrupt(EXTI1_IRQn, 9, urgent);
  handle_interrupt(EXTI2_IRQn, 5, urgent);
  handle_interrupt(EXTI3_IRQn, 4, urgent);
  handle_interrupt(EXTI4_IRQn, 1, urgent);
  request(BIT(EXTI0_IRQn));
  note(3);
}

void run_masking(void) {
  handle_interrupt(EXTI0_IRQn, 5, urgent);
  handle_interrupt(EXTI1_IRQn, 4, urgent);
  __asm volatile("msr basepri, %0" ::"r"(5 << 4) : "memory");
  request(BIT(EXTI0_IRQn) | BIT(EXTI1_IRQn));
  note(1);
  __asm volatile("msr basepri, %0" ::"r"(0) : "memory");
  note(2);
  /* A masked interrupt still ends the sleep. */
  disable_interrupts();
  handle(SYSTEM_TICK, urgent);
  start_system_tick(1000);
  wait_for_interrupt();
  SysTick->CTRL = 0;
  note(3);
  enable_interrupts();
  note(4);
}

static volatile uint32_t ticks;
static void tick(void) { ++ticks; }
__attribute__((noinline)) static uint32_t milliseconds(void) { return ticks; }

/* The wait can be skipped only if `argument` is zero, but it takes the same instructions. */
void run_polling(void) {
  run_at_168_mhz();
  set_pin_mode(GPIOA, 5, PIN_OUTPUT);
  handle(SYSTEM_TICK, tick);
  start_system_tick(168000);
  static volatile uint32_t turns;
  for (uint32_t end = 1;; ++end) {
    while (milliseconds() < end) turns += argument;
    GPIOA->ODR ^= BIT(5);
  }
}

__attribute__((noinline)) uint32_t misbehave(uint32_t way) {
  static volatile uint32_t zero;
  switch (way) {
    case 0: return *(volatile uint32_t*)0x30000000;
    case 1: __asm volatile("udf 0"); break;
    case 2: ((void (*)(void))0x70000001)(); break;
    case 3: ((void (*)(void))((uint32_t)nothing - 1 + zero))(); break;
    case 4: SCB->CCR |= BIT(4); synchronise(); return way / zero;
    case 5: SCB->CPACR = 0; synchronise(); __asm volatile("vadd.f32 s0, s0, s0"); break;
    case 6: __asm volatile("mov sp, %0\n svc 0" ::"r"(0x20000010)); break;
    case 7: disable_interrupts(); __asm volatile("svc 0"); break;
    case 8: __asm volatile("bkpt 1"); break;
    case 9: *(Register*)0x5000000C = 77; return *(Register*)0x5000000C;
    case 10: return *(Register*)0x40023880 + *(Register*)0x400238F0;
    case 11: SCB->SCR = 4; wait_for_interrupt(); break;
    case 12: finish(3); break;
    case 13: RCC->PLLCFGR = 0; RCC->CR |= BIT(24); RCC->CFGR = 2; break;
  }
  return zero;
}

void run_fault(void) {
  handle(SUPERVISOR_CALL, nothing);
  spin(16000);
  note(misbehave(argument));
}

static void report_fault(void) {
  note(SCB->ICSR & 0x1FF);
  note(SCB->CFSR);
  note(SCB->BFAR);
  finish(0);
}

void run_handled_fault(void) {
  handle(HARD_FAULT, report_fault);
  handle(USAGE_FAULT, report_fault);
  SCB->SHCSR = BIT(18);
  misbehave(argument);
}

void run_misuse(void) {
  TIM2->PSC = 5;
  RCC->APB1ENR |= RCC_APB1ENR_TIM2EN;
  note(TIM2->PSC);
  *(Register*)0x08000000 = 0;
  *(Register*)0xE000ED94 = 1;
  RCC->APB1ENR |= BIT(21);
  Register* const i2c = (Register*)0x40005400;
  i2c[7] = 80;
  i2c[0] = BIT(8) | 1;
  i2c[4] = 0xA0;
  while (!(i2c[5] & BIT(10))) {
  }
  note(1);
}

void run_code_in_ram(void) {
  static uint16_t code[2] __attribute__((aligned(4)));
  for (uint16_t value = 1; value <= 3; ++value) {
    code[0] = 0x2000 | value; /* movs r0, #value */
    code[1] = 0x4770;         /* bx lr */
    synchronise();
    note(((uint32_t(*)(void))((uint32_t)code | 1))());
  }
  static volatile uint32_t word = 0xF0;
  *(Register*)(0x22000000 + ((uint32_t)&word - 0x20000000) * 32 + 4 * 9) = 1;
  note(word);
}

/* Counts its starts in flash, and ends the first two in different ways. */
void run_persistence(void) {
  Register* const marks = (Register*)0x08060000;
  FLASH->KEYR = 0x45670123;
  FLASH->KEYR = 0xCDEF89AB;
  FLASH->CR = 2 << 8 | 1;
  const int starts = marks[0] == ~0u ? 0 : marks[1] == ~0u ? 1 : 2;
  marks[starts] = RCC->CSR;
  RCC->CSR = BIT(24);
  if (starts == 0) SCB->AIRCR = 0x05FA0004;
  if (starts == 1) {
    Register* const watchdog = (Register*)0x40003000;
    watchdog[0] = 0x5555;
    watchdog[2] = 79;
    watchdog[0] = 0xCCCC;
  }
  while (starts < 2) {
  }
  for (int i = 0; i < 3; ++i) note(marks[i] >> 24);
  FLASH->CR = BIT(16) | 7 << 3 | 2;
  note(marks[0]);
  finish(0);
}

volatile struct {
  float gain;
  int16_t offsets[2];
} tuning = {2, {0, 0}};
volatile float measured;
volatile float command;
volatile int32_t steps;

static void control(void) {
  command = tuning.gain * measured + tuning.offsets[1];
  ++steps;
}

void run_variables(void) {
  handle(SYSTEM_TICK, control);
  start_system_tick(16000);
}

void run_outside(void) {
  spin(16000);
  *(volatile float*)0x60000004 = 2 * *(volatile float*)0x60000000;
  *(volatile int32_t*)0x60000008 = -5;
  if (argument == 0) return;
  DWT->CTRL |= 1;
  const uint32_t start = DWT->CYCCNT;
  *(Register*)0x70000000 = 10;
  note(DWT->CYCCNT - start);
  uint32_t first, second;
  __asm volatile("ldrd %0, %1, [%2]" : "=&r"(first), "=&r"(second) : "r"(0x70000004));
  note(first);
  note(second);
  note(*(volatile uint8_t*)0x70000003);
  if (argument == 2) *(Register*)0x70000080 = 0;
}

void run_greeting(void) {
  semihost(4, "hello\x1b\n");
  *(volatile uint8_t*)0xE0000000 = 'x';
  finish(0);
}

volatile uint32_t laps;

__attribute__((noinline)) void take_lap(uint32_t lap) { laps = lap; }

void run_counting(void) {
  for (uint32_t lap = 1;; ++lap) {
    spin(1600);
    take_lap(lap);
  }
}

static void slow_work(void) { spin(1600); }

static void fast_work(void) {
  TIM2->SR = 0;
  spin(160);
}

/* At 16 MHz: 300 us of work in each 1,000, and 30 us in each 200. */
void run_two_interrupts(void) {
  SCB->SHP[SYSTEM_TICK - 4] = 0xF0;
  handle(SYSTEM_TICK, slow_work);
  handle_interrupt(TIM2_IRQn, 0, fast_work);
  RCC->APB1ENR |= RCC_APB1ENR_TIM2EN;
  TIM2->ARR = 3199;
  TIM2->CNT = 1600;
  TIM2->DIER = TIM_DIER_UIE;
  TIM2->CR1 = TIM_CR1_CEN;
  start_system_tick(16000);
}

void run_clock_tree(void) {
  if (argument == 1) {
    RCC->CR |= BIT(16);
    RCC->CFGR = 1;
  } else if (argument >= 2) {
    run_at_168_mhz();
    if (argument == 3) RCC->CFGR |= 9 << 4;
  }
  RCC->APB1ENR |= RCC_APB1ENR_TIM3EN;
  set_pin_function(GPIOA, 6, 2);
  TIM3->ARR = 999;
  TIM3->CCMR[0] = 0x30; /* Toggles. */
  TIM3->CCER = 1;
  TIM3->CR1 = TIM_CR1_CEN;
}
