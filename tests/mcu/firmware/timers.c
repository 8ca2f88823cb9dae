#include "common.h"

/* `argument` counts in a period, at 168 MHz, a fifth of them high. */
void run_steady_pwm(void) {
  run_at_168_mhz();
  RCC->APB2ENR |= RCC_APB2ENR_TIM1EN;
  set_pin_function(GPIOA, 8, 1);
  TIM1->ARR = argument - 1;
  TIM1->CCR[0] = argument / 5;
  TIM1->CCMR[0] = TIM_CCMR_PWM1;
  TIM1->CCER = 1;
  TIM1->EGR = TIM_EGR_UG;
  TIM1->BDTR = TIM_BDTR_MOE;
  TIM1->CR1 = TIM_CR1_CEN;
  for (volatile uint32_t busy = 0;; ++busy) {
  }
}

/* At 16 MHz: a period of 100 us, a quarter of it high, with the dead time of code `argument`. */
void run_bridge(void) {
  RCC->APB2ENR |= RCC_APB2ENR_TIM1EN;
  set_pin_function(GPIOA, 8, 1);
  set_pin_function(GPIOB, 13, 1);
  set_pin_function(GPIOB, 12, 1);
  TIM1->ARR = 800;
  TIM1->CCR[0] = 600;
  TIM1->CCMR[0] = TIM_CCMR_PWM2;
  TIM1->CCER = 5;
  TIM1->EGR = TIM_EGR_UG;
  TIM1->BDTR = TIM_BDTR_MOE | TIM_BDTR_BKE | TIM_BDTR_BKP | BIT(10) | argument;
  TIM1->CR1 = TIM_CR1_CENTRED | TIM_CR1_CEN;
}

static void note_pulse(void) {
  note(TIM2->CCR[0]);
  note(TIM2->CCR[1]);
}

/* The period and the width of the pulses on PA0, in microseconds. */
void run_capture(void) {
  RCC->APB1ENR |= RCC_APB1ENR_TIM2EN;
  set_pin_function(GPIOA, 0, 1);
  TIM2->PSC = 15;
  TIM2->CCMR[0] = TIM_CCMR_INPUT | TIM_CCMR_NEIGHBOUR_INPUT << 8;
  TIM2->CCER = 0x31;
  TIM2->SMCR = 0x54;
  TIM2->EGR = TIM_EGR_UG;
  TIM2->DIER = BIT(1);
  TIM2->CR1 = TIM_CR1_CEN;
  handle_interrupt(TIM2_IRQn, 0, note_pulse);
}

static void note_position(void) { note(TIM3->CNT); }

void run_encoder(void) {
  RCC->APB1ENR |= RCC_APB1ENR_TIM3EN;
  set_pin_function(GPIOA, 6, 2);
  set_pin_function(GPIOA, 7, 2);
  TIM3->CCMR[0] = TIM_CCMR_INPUT | TIM_CCMR_INPUT << 8;
  TIM3->ARR = 39;
  TIM3->SMCR = TIM_SMCR_ENCODER;
  TIM3->CR1 = TIM_CR1_CEN;
  handle(SYSTEM_TICK, note_position);
  start_system_tick(16000);
}

/* TIM2's updates, each 100 us, clock TIM3. Each third of those starts one pulse of TIM4. */
void run_chained_timers(void) {
  RCC->APB1ENR |= RCC_APB1ENR_TIM2EN | RCC_APB1ENR_TIM3EN | RCC_APB1ENR_TIM4EN;
  set_pin_function(GPIOB, 6, 2);
  TIM4->ARR = 479;
  TIM4->CCR[0] = 160;
  TIM4->CCMR[0] = 0x70;
  TIM4->CCER = 1;
  TIM4->SMCR = 0x26;
  TIM4->CR1 = TIM_CR1_OPM;
  TIM3->ARR = 2;
  TIM3->SMCR = 0x17;
  TIM3->CR2 = TIM_CR2_TRIGGER_ON_UPDATE;
  TIM3->CR1 = TIM_CR1_CEN;
  TIM2->ARR = 1599;
  TIM2->CR2 = TIM_CR2_TRIGGER_ON_UPDATE;
  TIM2->CR1 = TIM_CR1_CEN;
}

/* Two pulses within one block, of one cycle and of four. */
void run_pulses(void) {
  set_pin_mode(GPIOA, 5, PIN_OUTPUT);
  __asm volatile("str %1, [%0]\n str %2, [%0]\n str %1, [%0]\n nop\n nop\n nop\n str %2, [%0]" ::"l"(
                     &GPIOA->BSRR),
                 "l"(BIT(5)), "l"(BIT(21)));
}

static void toggle(void) {
  GPIOA->ODR ^= BIT(5);
  EXTI->PR = BIT(7);
}

void run_edges(void) {
  set_pin_mode(GPIOA, 5, PIN_OUTPUT);
  RCC->APB2ENR |= RCC_APB2ENR_SYSCFGEN;
  SYSCFG->EXTICR[1] = 2 << 12;
  EXTI->FTSR = EXTI->IMR = BIT(7);
  handle_interrupt(EXTI9_5_IRQn, 0, toggle);
  handle_interrupt(SDIO_IRQn, 0, toggle);
}

static volatile uint16_t samples[3];

static void note_samples(void) {
  DMA2->IFCR[0] = BIT(5);
  for (int i = 0; i < 3; ++i) note(samples[i]);
}

/* TIM2 starts a scan of channels 3, 1 and 17 each millisecond. */
void run_scan(void) {
  RCC->AHB1ENR |= RCC_AHB1ENR_DMA2EN;
  RCC->APB1ENR |= RCC_APB1ENR_TIM2EN;
  RCC->APB2ENR |= RCC_APB2ENR_ADC1EN;
  DMA2->S[0].PAR = (uint32_t)&ADC1->DR;
  DMA2->S[0].M0AR = (uint32_t)samples;
  DMA2->S[0].NDTR = 3;
  DMA2->S[0].CR = DMA_CR_HALFWORDS | DMA_CR_MINC | DMA_CR_CIRC | DMA_CR_TCIE | DMA_CR_EN;
  handle_interrupt(DMA2_Stream0_IRQn, 0, note_samples);
  ADC_COMMON->CCR = BIT(23);
  ADC1->SMPR2 = 7 << 3;
  ADC1->SQR1 = 2 << 20;
  ADC1->SQR3 = 3 | 1 << 5 | 17 << 10;
  ADC1->CR1 = ADC_CR1_SCAN;
  ADC1->CR2 = BIT(28) | 6 << 24 | ADC_CR2_DDS | ADC_CR2_DMA | ADC_CR2_ADON;
  TIM2->ARR = 15999;
  TIM2->CR2 = TIM_CR2_TRIGGER_ON_UPDATE;
  TIM2->CR1 = TIM_CR1_CEN;
}

/* Two injected channels, the second with an offset, interrupt a slow regular conversion. */
void run_injection(void) {
  RCC->APB2ENR |= RCC_APB2ENR_ADC1EN;
  ADC1->SMPR2 = 7;
  ADC1->JSQR = 1 << 20 | 3 << 15 | 2 << 10;
  ADC1->JOFR[1] = 2048;
  ADC1->CR1 = ADC_CR1_SCAN;
  ADC1->CR2 = ADC_CR2_ADON;
  ADC1->CR2 |= ADC_CR2_SWSTART;
  ADC1->CR2 |= ADC_CR2_JSWSTART;
  while (!(ADC1->SR & ADC_SR_JEOC)) {
  }
  note(ADC1->SR & ADC_SR_EOC);
  note(ADC1->JDR[0]);
  note(ADC1->JDR[1]);
  while (!(ADC1->SR & ADC_SR_EOC)) {
  }
  note(ADC1->DR);
}

/* A table goes to the DAC, one entry each 100 us. */
void run_waveform(void) {
  static const uint16_t table[3] = {4095, 819, 1638};
  RCC->AHB1ENR |= RCC_AHB1ENR_DMA1EN;
  RCC->APB1ENR |= RCC_APB1ENR_TIM2EN | RCC_APB1ENR_DACEN;
  DMA1->S[5].PAR = (uint32_t)&DAC->DHR12R1;
  DMA1->S[5].M0AR = (uint32_t)table;
  DMA1->S[5].NDTR = 3;
  DMA1->S[5].CR = DMA_CR_CHANNEL(7) | DMA_CR_HALFWORDS | DMA_CR_MINC | DMA_CR_CIRC |
                  DMA_CR_TO_PERIPHERAL | DMA_CR_EN;
  DAC->CR = BIT(12) | 4 << 3 | BIT(2) | 1;
  TIM2->ARR = 1599;
  TIM2->CR2 = TIM_CR2_TRIGGER_ON_UPDATE;
  TIM2->CR1 = TIM_CR1_CEN;
}

/* From `argument`, or else from a table, into the CRC unit. */
void run_copy(void) {
  static const uint32_t words[2] = {0x31323334, 0x35363738};
  Register* const crc = (Register*)0x40023000;
  RCC->AHB1ENR |= RCC_AHB1ENR_DMA2EN | RCC_AHB1ENR_CRCEN;
  DMA2->S[1].PAR = argument != 0 ? argument : (uint32_t)words;
  DMA2->S[1].M0AR = (uint32_t)crc;
  DMA2->S[1].NDTR = 2;
  DMA2->S[1].CR = DMA_CR_WORDS | DMA_CR_PINC | DMA_CR_MEMORY_TO_MEMORY | DMA_CR_EN;
  while (DMA2->S[1].CR & DMA_CR_EN) {
  }
  note(DMA2->ISR[0] >> 6);
  note(*crc);
}

static void note_encoder_event(void) {
  const uint32_t flags = TIM3->SR & TIM3->DIER;
  TIM3->SR = 0;
  note(flags);
  note(flags & BIT(3) ? TIM3->CCR[2] : TIM3->CNT);
}

/* Channel 3 captures an index pulse on PB0, and channel 4 compares. `argument` is DIER. */
void run_encoder_events(void) {
  RCC->APB1ENR |= RCC_APB1ENR_TIM3EN;
  set_pin_function(GPIOB, 0, 2);
  TIM3->CCMR[0] = TIM_CCMR_INPUT | TIM_CCMR_INPUT << 8;
  TIM3->CCMR[1] = TIM_CCMR_INPUT;
  TIM3->CCER = BIT(8);
  TIM3->ARR = 999;
  TIM3->CCR[3] = 250;
  TIM3->DIER = argument;
  TIM3->SMCR = TIM_SMCR_ENCODER;
  TIM3->CR1 = TIM_CR1_CEN;
  handle_interrupt(TIM3_IRQn, 0, note_encoder_event);
}

/* Runs 21 times for half a count. `argument` goes to EGR in each pause. */
void run_stopwatch(void) {
  RCC->APB1ENR |= RCC_APB1ENR_TIM2EN;
  TIM2->PSC = 2999;
  TIM2->EGR = TIM_EGR_UG;
  for (int lap = 0; lap < 21; ++lap) {
    TIM2->EGR = argument;
    TIM2->CR1 = TIM_CR1_CEN;
    spin(500);
    TIM2->CR1 = 0;
    spin(100);
  }
  note(TIM2->CNT);
}

void run_packing(void) {
  RCC->APB2ENR |= RCC_APB2ENR_ADC1EN;
  ADC_COMMON->CCR = argument;
  note(ADC_COMMON->CCR);
}

/* An update of TIM3 has DMA1 write 32 to the address `argument`. */
void run_dma_reach(void) {
  static const uint32_t word = 32;
  RCC->AHB1ENR |= RCC_AHB1ENR_DMA1EN | 1;
  RCC->APB1ENR |= RCC_APB1ENR_TIM3EN;
  DMA1->S[2].PAR = argument;
  DMA1->S[2].M0AR = (uint32_t)&word;
  DMA1->S[2].NDTR = 1;
  DMA1->S[2].CR = DMA_CR_CHANNEL(5) | DMA_CR_WORDS | DMA_CR_TO_PERIPHERAL | DMA_CR_EN;
  TIM3->DIER = BIT(8);
  TIM3->EGR = TIM_EGR_UG;
  spin(10);
  note(DMA1->ISR[0] >> 16);
  note(*(Register*)argument);
}
