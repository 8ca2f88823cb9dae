#pragma once

#include "parts/mcu/chip_table.hpp"

/// The models that a chip's table can name, and what `Unit::variant` means to each.
namespace looprig::mcu {

using Model = std::unique_ptr<Peripheral>(System&, const Unit&);

Model make_nvic, make_system_tick, make_cycle_counter, make_trace_port;
/// The variant is the value of IDCODE.
Model make_debug_control;
Model make_clock_tree, make_power_control, make_flash_interface, make_system_configuration;
/// The variant is the number of pins.
Model make_gpio;
Model make_external_interrupts;

/// The variant is the number of channels, plus these.
enum TimerFeature : std::uint32_t {
  timer_channels = 7,
  timer_wide = 8,         ///< Of 32 bits.
  timer_directions = 16,  ///< It can count down, and has an external trigger input.
  timer_advanced = 32,    ///< Complementary outputs, dead time, break and repetition.
};
Model make_timer;

/// The variant is the converter's number, from 0.
Model make_adc;
Model make_adc_common, make_dac;
/// The variant is 1 if the controller can copy from memory to memory.
Model make_dma;
Model make_usart, make_spi, make_i2c;
/// The variant is 0 for the controller that holds the filters, and 1 for the other.
Model make_bxcan;
Model make_crc, make_random_numbers, make_watchdog, make_window_watchdog, make_real_time_clock;

}  // namespace looprig::mcu
