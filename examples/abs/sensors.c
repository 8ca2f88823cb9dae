/* The first chip measures the wheels' speeds, estimates the vehicle's, and sends all three.
 *
 *   TIM3, TIM4  the encoders of the front and the rear wheel, on PA6, PA7 and PB6, PB7
 *   ADC1        the accelerometer, on PA0
 */
#include <stdbool.h>

#include "bus.h"
#include "stm32f405.h"

#define METRES_PER_COUNT (0.3f * 6.28318531f / 8192)
#define DECELERATION_PER_CODE (3.3f / 4096 / 0.1f) /* from 0.1 V per m/s2, about 1.65 V */

static TimerRegisters* const encoders[2] = {TIM3, TIM4};

static float vehicle_speed;
static bool is_regulating;

static float wheel_speed(int axle) {
  static uint16_t last_counts[2];
  const uint16_t count = (uint16_t)encoders[axle]->CNT;
  const int16_t moved = (int16_t)(count - last_counts[axle]);
  last_counts[axle] = count;
  return moved > 0 ? moved * (METRES_PER_COUNT / PERIOD) : 0;
}

static float deceleration(void) {
  ADC1->CR2 |= ADC_CR2_SWSTART;
  while (!(ADC1->SR & ADC_SR_EOC)) {
  }
  return ((int32_t)ADC1->DR - 2048) * DECELERATION_PER_CODE;
}

static uint64_t packed(float speed) { return (uint16_t)(speed / SPEED_UNIT + 0.5f); }

/* Braked wheels are all slower than the vehicle, so its speed then comes from the accelerometer. */
void SysTick_Handler(void) {
  const float front = wheel_speed(0);
  const float rear = wheel_speed(1);
  const float fastest = front > rear ? front : rear;
  const float slowing = deceleration();
  vehicle_speed -= slowing * PERIOD;
  if (vehicle_speed < fastest || (slowing < 0.5f && !is_regulating)) vehicle_speed = fastest;
  bus_send(SPEEDS_ID, 6, packed(front) | packed(rear) << 16 | packed(vehicle_speed) << 32);
}

void CAN1_RX0_IRQHandler(void) { is_regulating = (uint8_t)bus_take() != 0; }

int main(void) {
  run_at_168_mhz();
  RCC->APB1ENR |= RCC_APB1ENR_TIM3EN | RCC_APB1ENR_TIM4EN;
  for (unsigned pin = 6; pin <= 7; ++pin) {
    set_pin_function(GPIOA, pin, 2);
    set_pin_function(GPIOB, pin, 2);
  }
  for (int axle = 0; axle < 2; ++axle) {
    encoders[axle]->CCMR[0] = TIM_CCMR_INPUT | TIM_CCMR_INPUT << 8;
    encoders[axle]->ARR = 0xFFFF;
    encoders[axle]->SMCR = TIM_SMCR_ENCODER;
    encoders[axle]->CR1 = TIM_CR1_CEN;
  }
  RCC->APB2ENR |= RCC_APB2ENR_ADC1EN;
  set_pin_mode(GPIOA, 0, PIN_ANALOG);
  ADC_COMMON->CCR = ADC_CCR_DIVIDE_BY_4;
  ADC1->CR2 = ADC_CR2_ADON;
  bus_start(VALVES_ID);
  start_system_tick((uint32_t)(168e6f * PERIOD + 0.5f));
  for (;;) wait_for_interrupt();
}
