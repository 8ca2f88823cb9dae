/* The drive's firmware for an STM32F405: control.c between the timers and the converters.
 *
 *   TIM1   centre-aligned PWM at 20 kHz on PA8 to PA10, and its complement on PB13 to PB15
 *   ADC1-3 the phase currents on PA0 to PA2, sampled together at the start of each period
 *   TIM3   the shaft's encoder on PA6 and PA7
 */
#include "control.h"
#include "stm32f405.h"

#define TURN 6.28318531f
#define HALF_PERIOD 4200 /* counts of 168 MHz */
#define DEAD_TIME 17     /* counts, or 0.1 us */
#define ENCODER_COUNTS 65536
#define AMPERES_PER_CODE (3.3f / 4096 / 0.1f) /* from 0.1 V/A about 1.65 V */
#define TRACKING_BANDWIDTH 3000.0f            /* rad/s */

static AdcRegisters* const converters[3] = {ADC1, ADC2, ADC3};

/* One count in a period is 18 rpm, so the speed comes from a critically damped loop that tracks the
 * count. It does not lag behind a steady acceleration. */
static float track_speed(uint16_t count) {
  static uint16_t last_count;
  static float lag;  /* counts */
  static float rate; /* counts per period */
  const float gain = TRACKING_BANDWIDTH * CONTROL_PERIOD;
  lag += (int16_t)(count - last_count);
  last_count = count;
  rate += gain * gain * lag;
  const float moved = rate + 2 * gain * lag;
  lag -= moved;
  return moved * (60 / (ENCODER_COUNTS * CONTROL_PERIOD));
}

/* In PWM mode 2, a gate is on while the counter is above its compare value. */
static void set_duties(void) {
  for (int k = 0; k < 3; ++k) TIM1->CCR[k] = (uint32_t)((1 - duty[k]) * HALF_PERIOD + 0.5f);
}

void ADC_IRQHandler(void) {
  const uint16_t count = (uint16_t)TIM3->CNT;
  ADC1->SR = ~ADC_SR_JEOC;
  for (int k = 0; k < 3; ++k) current[k] = ((int32_t)converters[k]->JDR[0] - 2048) * AMPERES_PER_CODE;
  angle = count * (TURN / ENCODER_COUNTS);
  speed = track_speed(count);
  control_step();
  set_duties();
}

static void start_encoder(void) {
  RCC->APB1ENR |= RCC_APB1ENR_TIM3EN;
  set_pin_function(GPIOA, 6, 2);
  set_pin_function(GPIOA, 7, 2);
  TIM3->CCMR[0] = TIM_CCMR_INPUT | TIM_CCMR_INPUT << 8;
  TIM3->ARR = ENCODER_COUNTS - 1;
  TIM3->SMCR = TIM_SMCR_ENCODER;
  TIM3->CR1 = TIM_CR1_CEN;
}

static void start_converters(void) {
  RCC->APB2ENR |= RCC_APB2ENR_ADC1EN | RCC_APB2ENR_ADC2EN | RCC_APB2ENR_ADC3EN;
  ADC_COMMON->CCR = ADC_CCR_DIVIDE_BY_4 | ADC_CCR_TRIPLE_INJECTED;
  for (unsigned k = 0; k < 3; ++k) {
    set_pin_mode(GPIOA, k, PIN_ANALOG);
    converters[k]->JSQR = k << 15;
    converters[k]->CR2 = ADC_CR2_ADON;
  }
  ADC1->CR1 = ADC_CR1_JEOCIE;
  ADC1->CR2 |= ADC_CR2_INJECT_ON_TIM1_TRGO;
  enable_interrupt(ADC_IRQn, 0);
}

static void start_pwm(void) {
  RCC->APB2ENR |= RCC_APB2ENR_TIM1EN;
  for (unsigned k = 0; k < 3; ++k) {
    set_pin_function(GPIOA, 8 + k, 1);
    set_pin_function(GPIOB, 13 + k, 1);
  }
  TIM1->ARR = HALF_PERIOD;
  TIM1->RCR = 1; /* One update in each period, when the counter is at zero. */
  TIM1->CCMR[0] = TIM_CCMR_PWM2 | TIM_CCMR_PWM2 << 8;
  TIM1->CCMR[1] = TIM_CCMR_PWM2;
  TIM1->CCER = 0x555;
  TIM1->CR2 = TIM_CR2_TRIGGER_ON_UPDATE;
  set_duties();
  TIM1->EGR = TIM_EGR_UG;
  TIM1->BDTR = TIM_BDTR_MOE | DEAD_TIME;
  TIM1->CR1 = TIM_CR1_CENTRED | TIM_CR1_CEN;
}

int main(void) {
  run_at_168_mhz();
  control_init();
  start_encoder();
  start_converters();
  start_pwm();
  for (;;) wait_for_interrupt();
}
