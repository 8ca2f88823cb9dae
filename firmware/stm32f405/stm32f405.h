/* The registers of the STM32F405 under the reference manual's names, and a few helpers. Only the
 * bits that Looprig's own firmware uses have names. */
#pragma once

#include <stdint.h>

#include "interrupts.h"

typedef volatile uint32_t Register;

#define BIT(position) (1u << (position))

/* The processor */

typedef struct {
  Register CTRL, LOAD, VAL, CALIB;
} SysTickRegisters;
typedef struct {
  Register ISER[32], ICER[32], ISPR[32], ICPR[32], IABR[64];
  volatile uint8_t IP[240];
} NvicRegisters;
typedef struct {
  Register CPUID, ICSR, VTOR, AIRCR, SCR, CCR;
  volatile uint8_t SHP[12]; /* From exception 4 on */
  Register SHCSR, CFSR, HFSR, DFSR, MMFAR, BFAR, AFSR, reserved[18], CPACR;
} ScbRegisters;
typedef struct {
  Register CTRL, CYCCNT;
} DwtRegisters;

#define SysTick ((SysTickRegisters*)0xE000E010)
#define NVIC ((NvicRegisters*)0xE000E100)
#define SCB ((ScbRegisters*)0xE000ED00)
#define DWT ((DwtRegisters*)0xE0001000)
#define DEMCR (*(Register*)0xE000EDFC)

enum { SCB_ICSR_PENDSVSET = BIT(28) };

/* Clocks, flash and pins */

typedef struct {
  Register CR, PLLCFGR, CFGR, CIR, AHB1RSTR, AHB2RSTR, AHB3RSTR, reserved0, APB1RSTR, APB2RSTR,
      reserved1[2], AHB1ENR, AHB2ENR, AHB3ENR, reserved2, APB1ENR, APB2ENR, reserved3[10], BDCR,
      CSR;
} RccRegisters;
typedef struct {
  Register ACR, KEYR, OPTKEYR, SR, CR, OPTCR;
} FlashRegisters;
typedef struct {
  Register MODER, OTYPER, OSPEEDR, PUPDR, IDR, ODR, BSRR, LCKR, AFR[2];
} GpioRegisters;
typedef struct {
  Register MEMRMP, PMC, EXTICR[4];
} SyscfgRegisters;
typedef struct {
  Register IMR, EMR, RTSR, FTSR, SWIER, PR;
} ExtiRegisters;

#define RCC ((RccRegisters*)0x40023800)
#define FLASH ((FlashRegisters*)0x40023C00)
#define GPIOA ((GpioRegisters*)0x40020000)
#define GPIOB ((GpioRegisters*)0x40020400)
#define GPIOC ((GpioRegisters*)0x40020800)
#define GPIOD ((GpioRegisters*)0x40020C00)
#define GPIOE ((GpioRegisters*)0x40021000)
#define SYSCFG ((SyscfgRegisters*)0x40013800)
#define EXTI ((ExtiRegisters*)0x40013C00)

enum { RCC_AHB1ENR_CRCEN = BIT(12), RCC_AHB1ENR_DMA1EN = BIT(21), RCC_AHB1ENR_DMA2EN = BIT(22) };
enum {
  RCC_APB1ENR_TIM2EN = BIT(0),
  RCC_APB1ENR_TIM3EN = BIT(1),
  RCC_APB1ENR_TIM4EN = BIT(2),
  RCC_APB1ENR_TIM5EN = BIT(3),
  RCC_APB1ENR_SPI2EN = BIT(14),
  RCC_APB1ENR_USART2EN = BIT(17),
  RCC_APB1ENR_CAN1EN = BIT(25),
  RCC_APB1ENR_CAN2EN = BIT(26),
  RCC_APB1ENR_DACEN = BIT(29),
};
enum {
  RCC_APB2ENR_TIM1EN = BIT(0),
  RCC_APB2ENR_TIM8EN = BIT(1),
  RCC_APB2ENR_USART1EN = BIT(4),
  RCC_APB2ENR_ADC1EN = BIT(8),
  RCC_APB2ENR_ADC2EN = BIT(9),
  RCC_APB2ENR_ADC3EN = BIT(10),
  RCC_APB2ENR_SPI1EN = BIT(12),
  RCC_APB2ENR_SYSCFGEN = BIT(14),
};

/* Timers */

typedef struct {
  Register CR1, CR2, SMCR, DIER, SR, EGR, CCMR[2], CCER, CNT, PSC, ARR, RCR, CCR[4], BDTR, DCR,
      DMAR;
} TimerRegisters;

#define TIM1 ((TimerRegisters*)0x40010000)
#define TIM2 ((TimerRegisters*)0x40000000)
#define TIM3 ((TimerRegisters*)0x40000400)
#define TIM4 ((TimerRegisters*)0x40000800)
#define TIM5 ((TimerRegisters*)0x40000C00)
#define TIM8 ((TimerRegisters*)0x40010400)

enum {
  TIM_CR1_CEN = BIT(0),
  TIM_CR1_OPM = BIT(3),
  TIM_CR1_CENTRED = BIT(5),
  TIM_CR2_TRIGGER_ON_UPDATE = 2 << 4,
  TIM_SMCR_ENCODER = 3,
  TIM_DIER_UIE = BIT(0),
  TIM_SR_UIF = BIT(0),
  TIM_EGR_UG = BIT(0),
  TIM_BDTR_BKE = BIT(12),
  TIM_BDTR_BKP = BIT(13),
  TIM_BDTR_MOE = BIT(15),
  /* A channel's byte of CCMR. The two PWM modes have their compare value preloaded. */
  TIM_CCMR_INPUT = 1,
  TIM_CCMR_NEIGHBOUR_INPUT = 2,
  TIM_CCMR_PWM1 = 0x68,
  TIM_CCMR_PWM2 = 0x78,
};

/* Converters */

typedef struct {
  Register SR, CR1, CR2, SMPR1, SMPR2, JOFR[4], HTR, LTR, SQR1, SQR2, SQR3, JSQR, JDR[4], DR;
} AdcRegisters;
typedef struct {
  Register CSR, CCR, CDR;
} AdcCommonRegisters;
typedef struct {
  Register CR, SWTRIGR, DHR12R1;
} DacRegisters;

#define ADC1 ((AdcRegisters*)0x40012000)
#define ADC2 ((AdcRegisters*)0x40012100)
#define ADC3 ((AdcRegisters*)0x40012200)
#define ADC_COMMON ((AdcCommonRegisters*)0x40012300)
#define DAC ((DacRegisters*)0x40007400)

enum {
  ADC_SR_EOC = BIT(1),
  ADC_SR_JEOC = BIT(2),
  ADC_CR1_JEOCIE = BIT(7),
  ADC_CR1_SCAN = BIT(8),
  ADC_CR2_ADON = BIT(0),
  ADC_CR2_CONT = BIT(1),
  ADC_CR2_DMA = BIT(8),
  ADC_CR2_DDS = BIT(9),
  ADC_CR2_INJECT_ON_TIM1_TRGO = BIT(20) | 1 << 16,
  ADC_CR2_JSWSTART = BIT(22),
  ADC_CR2_SWSTART = BIT(30),
  ADC_CCR_TRIPLE_INJECTED = 0x15,
  ADC_CCR_DIVIDE_BY_4 = 1 << 16,
};

/* DMA */

typedef struct {
  Register CR, NDTR, PAR, M0AR, M1AR, FCR;
} DmaStreamRegisters;
typedef struct {
  Register ISR[2], IFCR[2];
  DmaStreamRegisters S[8];
} DmaRegisters;

#define DMA1 ((DmaRegisters*)0x40026000)
#define DMA2 ((DmaRegisters*)0x40026400)
#define DMA_CR_CHANNEL(number) ((uint32_t)(number) << 25)

enum {
  DMA_CR_EN = BIT(0),
  DMA_CR_TCIE = BIT(4),
  DMA_CR_TO_PERIPHERAL = BIT(6),
  DMA_CR_MEMORY_TO_MEMORY = BIT(7),
  DMA_CR_CIRC = BIT(8),
  DMA_CR_PINC = BIT(9),
  DMA_CR_MINC = BIT(10),
  DMA_CR_HALFWORDS = BIT(11) | BIT(13),
  DMA_CR_WORDS = BIT(12) | BIT(14),
};

/* Serial links */

typedef struct {
  Register SR, DR, BRR, CR1, CR2, CR3, GTPR;
} UsartRegisters;
typedef struct {
  Register CR1, CR2, SR, DR;
} SpiRegisters;
typedef struct {
  Register IR, DTR, DLR, DHR;
} CanMailboxRegisters;
typedef struct {
  Register MCR, MSR, TSR, RFR[2], IER, ESR, BTR, reserved0[88];
  CanMailboxRegisters TX[3], RX[2];
  Register reserved1[12], FMR, FM1R, reserved2, FS1R, reserved3, FFA1R, reserved4, FA1R,
      reserved5[8], FR[28][2];
} CanRegisters;

#define USART1 ((UsartRegisters*)0x40011000)
#define USART2 ((UsartRegisters*)0x40004400)
#define SPI1 ((SpiRegisters*)0x40013000)
#define SPI2 ((SpiRegisters*)0x40003800)
#define CAN1 ((CanRegisters*)0x40006400)
#define CAN2 ((CanRegisters*)0x40006800)

enum {
  USART_SR_RXNE = BIT(5),
  USART_SR_TC = BIT(6),
  USART_SR_TXE = BIT(7),
  USART_CR1_RE = BIT(2),
  USART_CR1_TE = BIT(3),
  USART_CR1_RXNEIE = BIT(5),
  USART_CR1_UE = BIT(13),
  USART_CR3_DMAT = BIT(7),
};
enum { SPI_CR1_MSTR = BIT(2), SPI_CR1_SPE = BIT(6), SPI_CR1_SSI = BIT(8), SPI_CR1_SSM = BIT(9) };
enum { SPI_SR_RXNE = BIT(0), SPI_SR_TXE = BIT(1) };
enum {
  CAN_MCR_INRQ = BIT(0),
  CAN_MSR_INAK = BIT(0),
  CAN_TSR_TME0 = BIT(26),
  CAN_RFR_FMP = 3,
  CAN_RFR_RFOM = BIT(5),
  CAN_IER_FMPIE0 = BIT(1),
  CAN_IR_TXRQ = BIT(0),
  CAN_FMR_FINIT = BIT(0),
};

/* Helpers */

static inline void wait_for_interrupt(void) { __asm volatile("wfi" ::: "memory"); }
static inline void disable_interrupts(void) { __asm volatile("cpsid i" ::: "memory"); }
static inline void enable_interrupts(void) { __asm volatile("cpsie i" ::: "memory"); }
#define synchronise() __asm volatile("dsb\n isb" ::: "memory")

/* Of the priorities 0 to 15, the lowest is the most urgent. */
static inline void enable_interrupt(Interrupt interrupt, unsigned priority) {
  NVIC->IP[interrupt] = (uint8_t)(priority << 4);
  NVIC->ISER[interrupt / 32] = BIT(interrupt % 32);
}

/* An interrupt every so many cycles of the processor. */
static inline void start_system_tick(uint32_t cycles) {
  SysTick->LOAD = cycles - 1;
  SysTick->VAL = 0;
  SysTick->CTRL = 7;
}

typedef enum { PIN_INPUT, PIN_OUTPUT, PIN_ALTERNATE, PIN_ANALOG } PinMode;

/* Also starts the port's clock. */
static inline void set_pin_mode(GpioRegisters* port, unsigned pin, PinMode mode) {
  RCC->AHB1ENR |= BIT(((uintptr_t)port - (uintptr_t)GPIOA) / 0x400);
  port->MODER = (port->MODER & ~(3u << 2 * pin)) | (uint32_t)mode << 2 * pin;
}

static inline void set_pin_function(GpioRegisters* port, unsigned pin, unsigned function) {
  set_pin_mode(port, pin, PIN_INPUT);
  port->AFR[pin / 8] = (port->AFR[pin / 8] & ~(15u << pin % 8 * 4)) | function << pin % 8 * 4;
  set_pin_mode(port, pin, PIN_ALTERNATE);
}

static inline void set_pin(GpioRegisters* port, unsigned pin, int level) {
  port->BSRR = BIT(level ? pin : pin + 16);
}

/* From a crystal of 8 MHz. APB1 then has 42 MHz and its timers 84; APB2 has 84 and its timers 168. */
static inline void run_at_168_mhz(void) {
  RCC->CR |= BIT(16);
  while (!(RCC->CR & BIT(17))) {
  }
  RCC->PLLCFGR = 7u << 24 | BIT(22) | 336 << 6 | 8;
  RCC->CR |= BIT(24);
  while (!(RCC->CR & BIT(25))) {
  }
  FLASH->ACR = 0x705;
  RCC->CFGR = 4 << 13 | 5 << 10 | 2;
  while ((RCC->CFGR >> 2 & 3) != 2) {
  }
}
