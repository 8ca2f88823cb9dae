#include <array>

#include "parts/mcu/chip_table.hpp"
#include "parts/mcu/peripherals/models.hpp"

namespace looprig::mcu {
namespace {

using enum Domain;
using Kind = MemoryArea::Kind;

constexpr std::uint32_t kilobyte = 1024;
constexpr int on = Unit::always_on;

constexpr auto memory = std::to_array<MemoryArea>({
    {Kind::flash, 0x08000000, 1024 * kilobyte},
    {Kind::ram, 0x20000000, 128 * kilobyte},
    {Kind::core_ram, 0x10000000, 64 * kilobyte},
    {Kind::boot_alias, 0x00000000, 1024 * kilobyte},
    {Kind::ram, 0x40024000, 4 * kilobyte},  // Backup
    {Kind::rom, 0x1FFF7800, kilobyte},      // One-time memory and the factory's data
    {Kind::rom, 0x1FFFC000, kilobyte},      // Option bytes
});

constexpr std::array<std::uint32_t, 12> flash_sectors = {0x4000,  0x4000,  0x4000,  0x4000,
                                                         0x10000, 0x20000, 0x20000, 0x20000,
                                                         0x20000, 0x20000, 0x20000, 0x20000};

constexpr auto factory_words = std::to_array<FactoryWord>({
    {0x1FFF7A10, 0x00010002},  // The three words of the unique identifier
    {0x1FFF7A14, 0x504F4F4C},
    {0x1FFF7A18, 0x20474952},
    {0x1FFF7A20, 1024U << 16},        // Kilobytes of flash
    {0x1FFF7A28, 1502U << 16},        // The internal reference, converted at 3.3 V
    {0x1FFF7A2C, 1207U << 16 | 959},  // The temperature sensor at 110 and 30 degrees
    {0x1FFFC000, 0x5512AAED},
});

constexpr std::uint32_t general = 4 | timer_directions;

constexpr auto units = std::to_array<Unit>({
    {"NVIC", make_nvic, 0xE000E100, 0xF00, core, on},
    {"SysTick", make_system_tick, 0xE000E000, 0x100, core, on},
    {"ITM", make_trace_port, 0xE0000000, 0x1000, core, on},
    {"DWT", make_cycle_counter, 0xE0001000, 0x1000, core, on},
    {"FPB", nullptr, 0xE0002000, 0x1000, core, on},
    {"TPIU", nullptr, 0xE0040000, 0x1000, core, on},
    {"DBGMCU", make_debug_control, 0xE0042000, 0x400, core, on, 0x10076413},
    {"SYSCFG", make_system_configuration, 0x40013800, 0x400, apb2, 14},
    {"EXTI", make_external_interrupts, 0x40013C00, 0x400, apb2, on},
    {"GPIOA", make_gpio, 0x40020000, 0x400, ahb1, 0, 16},
    {"GPIOB", make_gpio, 0x40020400, 0x400, ahb1, 1, 16},
    {"GPIOC", make_gpio, 0x40020800, 0x400, ahb1, 2, 16},
    {"GPIOD", make_gpio, 0x40020C00, 0x400, ahb1, 3, 16},
    {"GPIOE", make_gpio, 0x40021000, 0x400, ahb1, 4, 16},
    {"GPIOF", make_gpio, 0x40021400, 0x400, ahb1, 5, 16},
    {"GPIOG", make_gpio, 0x40021800, 0x400, ahb1, 6, 16},
    {"GPIOH", make_gpio, 0x40021C00, 0x400, ahb1, 7, 16},
    {"GPIOI", make_gpio, 0x40022000, 0x400, ahb1, 8, 12},
    {"TIM1", make_timer, 0x40010000, 0x400, apb2, 0, general | timer_advanced},
    {"TIM2", make_timer, 0x40000000, 0x400, apb1, 0, general | timer_wide},
    {"TIM3", make_timer, 0x40000400, 0x400, apb1, 1, general},
    {"TIM4", make_timer, 0x40000800, 0x400, apb1, 2, general},
    {"TIM5", make_timer, 0x40000C00, 0x400, apb1, 3, general | timer_wide},
    {"TIM6", make_timer, 0x40001000, 0x400, apb1, 4, 0},
    {"TIM7", make_timer, 0x40001400, 0x400, apb1, 5, 0},
    {"TIM8", make_timer, 0x40010400, 0x400, apb2, 1, general | timer_advanced},
    {"TIM9", make_timer, 0x40014000, 0x400, apb2, 16, 2},
    {"TIM10", make_timer, 0x40014400, 0x400, apb2, 17, 1},
    {"TIM11", make_timer, 0x40014800, 0x400, apb2, 18, 1},
    {"TIM12", make_timer, 0x40001800, 0x400, apb1, 6, 2},
    {"TIM13", make_timer, 0x40001C00, 0x400, apb1, 7, 1},
    {"TIM14", make_timer, 0x40002000, 0x400, apb1, 8, 1},
    {"DAC", make_dac, 0x40007400, 0x400, apb1, 29},
    {"ADC1", make_adc, 0x40012000, 0x100, apb2, 8, 0},
    {"ADC2", make_adc, 0x40012100, 0x100, apb2, 9, 1},
    {"ADC3", make_adc, 0x40012200, 0x100, apb2, 10, 2},
    {"ADC", make_adc_common, 0x40012300, 0x100, apb2, on},
    {"DMA1", make_dma, 0x40026000, 0x400, ahb1, 21, 0},
    {"DMA2", make_dma, 0x40026400, 0x400, ahb1, 22, 1},
    {"USART1", make_usart, 0x40011000, 0x400, apb2, 4},
    {"USART2", make_usart, 0x40004400, 0x400, apb1, 17},
    {"USART3", make_usart, 0x40004800, 0x400, apb1, 18},
    {"UART4", make_usart, 0x40004C00, 0x400, apb1, 19},
    {"UART5", make_usart, 0x40005000, 0x400, apb1, 20},
    {"USART6", make_usart, 0x40011400, 0x400, apb2, 5},
    {"SPI1", make_spi, 0x40013000, 0x400, apb2, 12},
    {"SPI2", make_spi, 0x40003800, 0x400, apb1, 14},
    {"SPI3", make_spi, 0x40003C00, 0x400, apb1, 15},
    {"I2C1", make_i2c, 0x40005400, 0x400, apb1, 21},
    {"I2C2", make_i2c, 0x40005800, 0x400, apb1, 22},
    {"I2C3", make_i2c, 0x40005C00, 0x400, apb1, 23},
    {"CAN1", make_bxcan, 0x40006400, 0x400, apb1, 25, 0},
    {"CAN2", make_bxcan, 0x40006800, 0x400, apb1, 26, 1},
    {"CRC", make_crc, 0x40023000, 0x400, ahb1, 12},
    {"RNG", make_random_numbers, 0x50060800, 0x400, ahb2, 6},
    {"IWDG", make_watchdog, 0x40003000, 0x400, apb1, on},
    {"WWDG", make_window_watchdog, 0x40002C00, 0x400, apb1, 11},
    {"RTC", make_real_time_clock, 0x40002800, 0x400, apb1, on},
    {"PWR", make_power_control, 0x40007000, 0x400, apb1, on},
    {"FLASH", make_flash_interface, 0x40023C00, 0x400, ahb1, on},
    {"bootloader", nullptr, 0x1FFF0000, 0x7800, core, on},
    {"I2S2ext", nullptr, 0x40003400, 0x400, apb1, 14},
    {"I2S3ext", nullptr, 0x40004000, 0x400, apb1, 15},
    {"SDIO", nullptr, 0x40012C00, 0x400, apb2, 11},
    {"ETH", nullptr, 0x40028000, 0x1400, ahb1, 25},
    {"OTG_HS", nullptr, 0x40040000, 0x40000, ahb1, 29},
    {"OTG_FS", nullptr, 0x50000000, 0x40000, ahb2, 7},
    {"DCMI", nullptr, 0x50050000, 0x400, ahb2, 0},
    {"CRYP", nullptr, 0x50060000, 0x400, ahb2, 4},
    {"HASH", nullptr, 0x50060400, 0x400, ahb2, 5},
    {"FSMC", nullptr, 0xA0000000, 0x1000, ahb3, 0},
    {"RCC", make_clock_tree, 0x40023800, 0x400, ahb1, on},
});

constexpr std::string_view interrupts =
    "WWDG PVD TAMP_STAMP RTC_WKUP FLASH RCC EXTI0 EXTI1 EXTI2 EXTI3 EXTI4 DMA1_Stream0 "
    "DMA1_Stream1 DMA1_Stream2 DMA1_Stream3 DMA1_Stream4 DMA1_Stream5 DMA1_Stream6 ADC CAN1_TX "
    "CAN1_RX0 CAN1_RX1 CAN1_SCE EXTI9_5 TIM1_BRK_TIM9 TIM1_UP_TIM10 TIM1_TRG_COM_TIM11 TIM1_CC "
    "TIM2 TIM3 TIM4 I2C1_EV I2C1_ER I2C2_EV I2C2_ER SPI1 SPI2 USART1 USART2 USART3 EXTI15_10 "
    "RTC_Alarm OTG_FS_WKUP TIM8_BRK_TIM12 TIM8_UP_TIM13 TIM8_TRG_COM_TIM14 TIM8_CC DMA1_Stream7 "
    "FSMC SDIO TIM5 SPI3 UART4 UART5 TIM6_DAC TIM7 DMA2_Stream0 DMA2_Stream1 DMA2_Stream2 "
    "DMA2_Stream3 DMA2_Stream4 ETH ETH_WKUP CAN2_TX CAN2_RX0 CAN2_RX1 CAN2_SCE OTG_FS "
    "DMA2_Stream5 DMA2_Stream6 DMA2_Stream7 USART6 I2C3_EV I2C3_ER OTG_HS_EP1_OUT OTG_HS_EP1_IN "
    "OTG_HS_WKUP OTG_HS DCMI CRYP HASH_RNG FPU";

constexpr auto links = std::to_array<std::string_view>({
    // Interrupts
    "SysTick.IRQ>NVIC.SysTick WWDG.IRQ>NVIC.WWDG FLASH.IRQ>NVIC.FLASH RNG.IRQ>NVIC.HASH_RNG",
    "EXTI.IRQ0>NVIC.EXTI0 EXTI.IRQ1>NVIC.EXTI1 EXTI.IRQ2>NVIC.EXTI2 EXTI.IRQ3>NVIC.EXTI3",
    "EXTI.IRQ4>NVIC.EXTI4 EXTI.IRQ5,EXTI.IRQ6,EXTI.IRQ7,EXTI.IRQ8,EXTI.IRQ9>NVIC.EXTI9_5",
    "EXTI.IRQ10,EXTI.IRQ11,EXTI.IRQ12,EXTI.IRQ13,EXTI.IRQ14,EXTI.IRQ15>NVIC.EXTI15_10",
    "EXTI.IRQ16>NVIC.PVD EXTI.IRQ17>NVIC.RTC_Alarm EXTI.IRQ18>NVIC.OTG_FS_WKUP",
    "EXTI.IRQ21>NVIC.TAMP_STAMP EXTI.IRQ22>NVIC.RTC_WKUP EXTI.EVENT>NVIC.EVENT",
    "TIM1.BRK_IRQ,TIM9.UP_IRQ,TIM9.CC_IRQ,TIM9.TRG_IRQ>NVIC.TIM1_BRK_TIM9",
    "TIM1.UP_IRQ,TIM10.UP_IRQ,TIM10.CC_IRQ>NVIC.TIM1_UP_TIM10 TIM1.CC_IRQ>NVIC.TIM1_CC",
    "TIM1.TRG_IRQ,TIM11.UP_IRQ,TIM11.CC_IRQ>NVIC.TIM1_TRG_COM_TIM11",
    "TIM8.BRK_IRQ,TIM12.UP_IRQ,TIM12.CC_IRQ,TIM12.TRG_IRQ>NVIC.TIM8_BRK_TIM12",
    "TIM8.UP_IRQ,TIM13.UP_IRQ,TIM13.CC_IRQ>NVIC.TIM8_UP_TIM13 TIM8.CC_IRQ>NVIC.TIM8_CC",
    "TIM8.TRG_IRQ,TIM14.UP_IRQ,TIM14.CC_IRQ>NVIC.TIM8_TRG_COM_TIM14",
    "TIM2.UP_IRQ,TIM2.CC_IRQ,TIM2.TRG_IRQ>NVIC.TIM2 TIM3.UP_IRQ,TIM3.CC_IRQ,TIM3.TRG_IRQ>NVIC.TIM3",
    "TIM4.UP_IRQ,TIM4.CC_IRQ,TIM4.TRG_IRQ>NVIC.TIM4 TIM5.UP_IRQ,TIM5.CC_IRQ,TIM5.TRG_IRQ>NVIC.TIM5",
    "TIM6.UP_IRQ>NVIC.TIM6_DAC TIM7.UP_IRQ>NVIC.TIM7 ADC1.IRQ,ADC2.IRQ,ADC3.IRQ>NVIC.ADC",
    "DMA1.IRQ0>NVIC.DMA1_Stream0 DMA1.IRQ1>NVIC.DMA1_Stream1 DMA1.IRQ2>NVIC.DMA1_Stream2",
    "DMA1.IRQ3>NVIC.DMA1_Stream3 DMA1.IRQ4>NVIC.DMA1_Stream4 DMA1.IRQ5>NVIC.DMA1_Stream5",
    "DMA1.IRQ6>NVIC.DMA1_Stream6 DMA1.IRQ7>NVIC.DMA1_Stream7 DMA2.IRQ0>NVIC.DMA2_Stream0",
    "DMA2.IRQ1>NVIC.DMA2_Stream1 DMA2.IRQ2>NVIC.DMA2_Stream2 DMA2.IRQ3>NVIC.DMA2_Stream3",
    "DMA2.IRQ4>NVIC.DMA2_Stream4 DMA2.IRQ5>NVIC.DMA2_Stream5 DMA2.IRQ6>NVIC.DMA2_Stream6",
    "DMA2.IRQ7>NVIC.DMA2_Stream7 SPI1.IRQ>NVIC.SPI1 SPI2.IRQ>NVIC.SPI2 SPI3.IRQ>NVIC.SPI3",
    "USART1.IRQ>NVIC.USART1 USART2.IRQ>NVIC.USART2 USART3.IRQ>NVIC.USART3",
    "UART4.IRQ>NVIC.UART4 UART5.IRQ>NVIC.UART5 USART6.IRQ>NVIC.USART6",
    "I2C1.EV_IRQ>NVIC.I2C1_EV I2C1.ER_IRQ>NVIC.I2C1_ER I2C2.EV_IRQ>NVIC.I2C2_EV",
    "I2C2.ER_IRQ>NVIC.I2C2_ER I2C3.EV_IRQ>NVIC.I2C3_EV I2C3.ER_IRQ>NVIC.I2C3_ER",
    "CAN1.TX_IRQ>NVIC.CAN1_TX CAN1.RX_IRQ0>NVIC.CAN1_RX0 CAN1.RX_IRQ1>NVIC.CAN1_RX1",
    "CAN2.TX_IRQ>NVIC.CAN2_TX CAN2.RX_IRQ0>NVIC.CAN2_RX0 CAN2.RX_IRQ1>NVIC.CAN2_RX1",
    "CAN1.SCE_IRQ>NVIC.CAN1_SCE CAN2.SCE_IRQ>NVIC.CAN2_SCE",

    // Timers that start timers and the DAC
    "TIM1.TRGO>TIM2.ITR0,TIM3.ITR0,TIM4.ITR0,TIM8.ITR0",
    "TIM2.TRGO>TIM1.ITR1,TIM3.ITR1,TIM4.ITR1,TIM5.ITR0,TIM8.ITR1,TIM9.ITR0,DAC.TRG4",
    "TIM3.TRGO>TIM1.ITR2,TIM2.ITR2,TIM4.ITR2,TIM5.ITR1,TIM9.ITR1",
    "TIM4.TRGO>TIM1.ITR3,TIM2.ITR3,TIM3.ITR3,TIM5.ITR2,TIM8.ITR2,TIM12.ITR0,DAC.TRG5",
    "TIM5.TRGO>TIM1.ITR0,TIM3.ITR2,TIM8.ITR3,TIM12.ITR1,DAC.TRG3",
    "TIM8.TRGO>TIM2.ITR1,TIM4.ITR3,TIM5.ITR3,DAC.TRG1 TIM6.TRGO>DAC.TRG0 TIM7.TRGO>DAC.TRG2",
    "TIM10.OC1>TIM9.ITR2 TIM11.OC1>TIM9.ITR3 TIM13.OC1>TIM12.ITR2 TIM14.OC1>TIM12.ITR3",
    "EXTI.EDGE9>DAC.TRG6",

    // Triggers of the converters, for the regular and then the injected group
    "TIM1.OC1>ADC.EXT0 TIM1.OC2>ADC.EXT1 TIM1.OC3>ADC.EXT2 TIM2.OC2>ADC.EXT3 TIM2.OC3>ADC.EXT4",
    "TIM2.OC4>ADC.EXT5 TIM2.TRGO>ADC.EXT6 TIM3.OC1>ADC.EXT7 TIM3.TRGO>ADC.EXT8 TIM4.OC4>ADC.EXT9",
    "TIM5.OC1>ADC.EXT10 TIM5.OC2>ADC.EXT11 TIM5.OC3>ADC.EXT12 TIM8.OC1>ADC.EXT13",
    "TIM8.TRGO>ADC.EXT14 EXTI.EDGE11>ADC.EXT15",
    "TIM1.OC4>ADC.JEXT0 TIM1.TRGO>ADC.JEXT1 TIM2.OC1>ADC.JEXT2 TIM2.TRGO>ADC.JEXT3",
    "TIM3.OC2>ADC.JEXT4 TIM3.OC4>ADC.JEXT5 TIM4.OC1>ADC.JEXT6 TIM4.OC2>ADC.JEXT7",
    "TIM4.OC3>ADC.JEXT8 TIM4.TRGO>ADC.JEXT9 TIM5.OC4>ADC.JEXT10 TIM5.TRGO>ADC.JEXT11",
    "TIM8.OC2>ADC.JEXT12 TIM8.OC3>ADC.JEXT13 TIM8.OC4>ADC.JEXT14 EXTI.EDGE15>ADC.JEXT15",

    // DMA requests, by stream and channel
    "SPI3.RX_DMA>DMA1.S0C0,DMA1.S2C0 SPI3.TX_DMA>DMA1.S5C0,DMA1.S7C0",
    "SPI2.RX_DMA>DMA1.S3C0 SPI2.TX_DMA>DMA1.S4C0 TIM7.UP>DMA1.S2C1,DMA1.S4C1",
    "TIM4.CC1>DMA1.S0C2 TIM4.CC2>DMA1.S3C2 TIM4.UP>DMA1.S6C2 TIM4.CC3>DMA1.S7C2",
    "TIM2.UP>DMA1.S1C3,DMA1.S7C3 TIM2.CC3>DMA1.S1C3 TIM2.CC1>DMA1.S5C3 TIM2.CC2>DMA1.S6C3",
    "TIM2.CC4>DMA1.S6C3,DMA1.S7C3 UART5.RX_DMA>DMA1.S0C4 USART3.RX_DMA>DMA1.S1C4",
    "UART4.RX_DMA>DMA1.S2C4 USART3.TX_DMA>DMA1.S3C4,DMA1.S4C7 UART4.TX_DMA>DMA1.S4C4",
    "USART2.RX_DMA>DMA1.S5C4 USART2.TX_DMA>DMA1.S6C4 UART5.TX_DMA>DMA1.S7C4",
    "TIM3.CC4,TIM3.UP>DMA1.S2C5 TIM3.CC1,TIM3.TRIG>DMA1.S4C5 TIM3.CC2>DMA1.S5C5 TIM3.CC3>DMA1.S7C5",
    "TIM5.CC3>DMA1.S0C6 TIM5.UP>DMA1.S0C6,DMA1.S6C6 TIM5.CC4,TIM5.TRIG>DMA1.S1C6,DMA1.S3C6",
    "TIM5.CC1>DMA1.S2C6 TIM5.CC2>DMA1.S4C6 TIM6.UP>DMA1.S1C7 DAC.DMA1>DMA1.S5C7 DAC.DMA2>DMA1.S6C7",
    "ADC1.DMA>DMA2.S0C0,DMA2.S4C0 ADC2.DMA>DMA2.S2C1,DMA2.S3C1 ADC3.DMA>DMA2.S0C2,DMA2.S1C2",
    "TIM8.CC1,TIM8.CC2,TIM8.CC3>DMA2.S2C0 TIM1.CC1,TIM1.CC2,TIM1.CC3>DMA2.S6C0",
    "SPI1.RX_DMA>DMA2.S0C3,DMA2.S2C3 SPI1.TX_DMA>DMA2.S3C3,DMA2.S5C3",
    "USART1.RX_DMA>DMA2.S2C4,DMA2.S5C4 USART1.TX_DMA>DMA2.S7C4",
    "USART6.RX_DMA>DMA2.S1C5,DMA2.S2C5 USART6.TX_DMA>DMA2.S6C5,DMA2.S7C5",
    "TIM1.TRIG>DMA2.S0C6,DMA2.S4C6 TIM1.CC1>DMA2.S1C6,DMA2.S3C6 TIM1.CC2>DMA2.S2C6",
    "TIM1.CC4,TIM1.COM>DMA2.S4C6 TIM1.UP>DMA2.S5C6 TIM1.CC3>DMA2.S6C6 TIM8.UP>DMA2.S1C7",
    "TIM8.CC1>DMA2.S2C7 TIM8.CC2>DMA2.S3C7 TIM8.CC3>DMA2.S4C7",
    "TIM8.CC4,TIM8.TRIG,TIM8.COM>DMA2.S7C7",
});

constexpr auto pin_functions = std::to_array<PinFunction>({
    {"TIM1", 1, "CH1:A8,E9 CH2:A9,E11 CH3:A10,E13 CH4:A11,E14 ETR:A12,E7 BKIN:A6,B12,E15"},
    {"TIM1", 1, "CHN1:A7,B13,E8 CHN2:B0,B14,E10 CHN3:B1,B15,E12"},
    {"TIM2", 1, "CH1:A0,A5,A15 ETR:A0,A5,A15 CH2:A1,B3 CH3:A2,B10 CH4:A3,B11"},
    {"TIM3", 2, "CH1:A6,B4,C6 CH2:A7,B5,C7 CH3:B0,C8 CH4:B1,C9 ETR:D2"},
    {"TIM4", 2, "CH1:B6,D12 CH2:B7,D13 CH3:B8,D14 CH4:B9,D15 ETR:E0"},
    {"TIM5", 2, "CH1:A0,H10 CH2:A1,H11 CH3:A2,H12 CH4:A3,I0"},
    {"TIM8", 3, "CH1:C6,I5 CH2:C7,I6 CH3:C8,I7 CH4:C9,I2 ETR:A0,I3 BKIN:A6,I4"},
    {"TIM8", 3, "CHN1:A5,A7,H13 CHN2:B0,B14,H14 CHN3:B1,B15,H15"},
    {"TIM9", 3, "CH1:A2,E5 CH2:A3,E6"},
    {"TIM10", 3, "CH1:B8,F6"},
    {"TIM11", 3, "CH1:B9,F7"},
    {"TIM12", 9, "CH1:B14,H6 CH2:B15,H9"},
    {"TIM13", 9, "CH1:A6,F8"},
    {"TIM14", 9, "CH1:A7,F9"},
    {"SPI1", 5, "NSS:A4,A15 SCK:A5,B3 MISO:A6,B4 MOSI:A7,B5"},
    {"SPI2", 5, "NSS:B9,B12,I0 SCK:B10,B13,I1 MISO:B14,C2,I2 MOSI:B15,C3,I3"},
    {"SPI3", 6, "NSS:A4,A15 SCK:B3,C10 MISO:B4,C11 MOSI:B5,C12"},
    {"USART1", 7, "TX:A9,B6 RX:A10,B7 CTS:A11 RTS:A12"},
    {"USART2", 7, "TX:A2,D5 RX:A3,D6 CTS:A0,D3 RTS:A1,D4"},
    {"USART3", 7, "TX:B10,C10,D8 RX:B11,C11,D9 CTS:B13,D11 RTS:B14,D12"},
    {"UART4", 8, "TX:A0,C10 RX:A1,C11"},
    {"UART5", 8, "TX:C12 RX:D2"},
    {"USART6", 8, "TX:C6,G14 RX:C7,G9 CTS:G13,G15 RTS:G8,G12"},
});

constexpr ChipTable table = {.name = "STM32F405",
                             .memory = memory,
                             .flash_sectors = flash_sectors,
                             .factory_words = factory_words,
                             .units = units,
                             .interrupts = interrupts,
                             .priority_bits = 4,
                             .internal_oscillator = 16'000'000,
                             .highest_frequency = 168'000'000,
                             .links = links,
                             .pin_functions = pin_functions};

}  // namespace

const ChipTable& stm32f405() { return table; }

}  // namespace looprig::mcu
