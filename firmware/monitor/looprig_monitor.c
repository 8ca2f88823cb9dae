#include "looprig_monitor.h"

#include "looprig_port.h"

/* Inputs and outputs together. Each costs 20 bytes of RAM. */
#ifndef LOOPRIG_MOST_LINKS
#define LOOPRIG_MOST_LINKS 160
#endif

enum { RING_SIZE = 128 };

/* The host finds these four by their names. */
volatile struct looprig_io looprig_io;
struct {
  struct looprig_setup head;
  struct looprig_link links[LOOPRIG_MOST_LINKS];
} looprig_setup;
struct {
  struct looprig_orders head;
  uint32_t words[LOOPRIG_MOST_LINKS];
} looprig_orders;
struct {
  struct looprig_report head;
  uint32_t words[2 * LOOPRIG_MOST_LINKS];
} looprig_report;

/* One side writes, and the other reads, without locks. */
struct ring {
  volatile uint8_t bytes[RING_SIZE];
  volatile uint8_t written;
  volatile uint8_t read;
};

static struct ring to_host;
static struct ring from_host;

static uint32_t origin; /* The port's cycle at time zero. */
static volatile uint32_t exchanges;

static uint32_t samples_taken;
static uint32_t sample_spacing;
static uint32_t next_sample;

static void (*on_tick)(void);
static uint32_t tick_period;
static uint32_t next_tick;
static void (*on_exchange)(void);

static uint8_t ring_count(const struct ring* ring) { return (uint8_t)(ring->written - ring->read); }

static void ring_put(struct ring* ring, uint8_t byte) {
  ring->bytes[ring->written % RING_SIZE] = byte;
  ++ring->written;
}

static uint8_t ring_take(struct ring* ring) {
  const uint8_t byte = ring->bytes[ring->read % RING_SIZE];
  ++ring->read;
  return byte;
}

static uint32_t now(void) { return looprig_port_now() - origin; }
static bool is_before(uint32_t cycle, uint32_t other) { return (int32_t)(cycle - other) < 0; }

static volatile uint32_t* word_of(const struct looprig_link* link) {
  return (volatile uint32_t*)(uintptr_t)link->address;
}

static void sample(void) {
  const uint32_t watched = looprig_setup.head.watched;
  uint32_t* changes = looprig_report.words + looprig_setup.head.outputs;
  for (uint32_t i = 0; i < watched; ++i) {
    const uint32_t value = *word_of(&looprig_setup.links[i]) & looprig_setup.links[i].mask;
    if (value == looprig_report.words[i]) continue;
    looprig_report.words[i] = value;
    changes[i] |= 1u << samples_taken;
  }
}

/* The watched outputs have just been sampled. */
static void gather(void) {
  struct looprig_report* report = &looprig_report.head;
  for (uint32_t i = looprig_setup.head.watched; i < looprig_setup.head.outputs; ++i) {
    looprig_report.words[i] = *word_of(&looprig_setup.links[i]) & looprig_setup.links[i].mask;
  }
  report->serial_count = 0;
  while (exchanges > 0 && ring_count(&to_host) > 0 && report->serial_count < LOOPRIG_SERIAL_BYTES) {
    report->serial[report->serial_count++] = ring_take(&to_host);
  }
  report->serial_room = RING_SIZE - ring_count(&from_host);
}

static void scatter(void) {
  const struct looprig_link* links = looprig_setup.links + looprig_setup.head.outputs;
  for (uint32_t i = 0; i < looprig_setup.head.inputs; ++i) {
    const uint32_t kept = links[i].mask == UINT32_MAX ? 0 : *word_of(&links[i]) & ~links[i].mask;
    *word_of(&links[i]) = kept | (looprig_orders.words[i] & links[i].mask);
  }
  for (uint32_t i = 0; i < looprig_orders.head.serial_count; ++i) {
    ring_put(&from_host, looprig_orders.head.serial[i]);
  }
}

static void halt(void) {
  looprig_port_halt(&looprig_orders.head.sequence, ++looprig_report.head.sequence);
}

/* `start` is when the step should have begun, which may have passed. */
static void begin_step(uint32_t start) {
  const struct looprig_orders* orders = &looprig_orders.head;
  uint32_t* changes = looprig_report.words + looprig_setup.head.outputs;
  for (uint32_t i = 0; i < looprig_setup.head.watched; ++i) changes[i] = 0;
  scatter();
  samples_taken = 0;
  sample_spacing = (orders->deadline - start) / orders->samples;
  next_sample = orders->deadline - (orders->samples - 1) * sample_spacing;
  ++exchanges;
}

static void take_sample(void) {
  sample();
  if (++samples_taken < looprig_orders.head.samples) {
    next_sample += sample_spacing;
    return;
  }
  gather();
  looprig_report.head.cycle = now();
  halt();
  begin_step(next_sample);
  if (on_exchange) on_exchange();
}

void looprig_interrupt(void) {
  const uint32_t entered = now();
  for (;;) {
    const bool ticks_first = on_tick && is_before(next_tick, next_sample);
    const uint32_t due = ticks_first ? next_tick : next_sample;
    if (is_before(now(), due) && looprig_port_wake_at(due + origin)) break;
    if (ticks_first) {
      next_tick += tick_period;
      on_tick();
    } else {
      take_sample();
    }
  }
  looprig_report.head.spent += now() - entered;
}

void looprig_start(uint32_t clock) {
  const uint32_t state = looprig_port_mask();
  looprig_setup.head = (struct looprig_setup){LOOPRIG_PROTOCOL, clock, LOOPRIG_MOST_LINKS, 0, 0, 0};
  looprig_port_start();
  do {
    sample();
    gather();
    halt();
  } while (looprig_orders.head.samples == 0);
  origin = looprig_port_now();
  begin_step(0);
  if (on_exchange) on_exchange();
  looprig_interrupt();
  looprig_port_unmask(state);
}

uint32_t looprig_cycles(void) {
  const uint32_t state = looprig_port_mask();
  const uint32_t cycle = now();
  looprig_port_unmask(state);
  return cycle;
}

void looprig_every(uint32_t period, void (*tick)(void)) {
  tick_period = period;
  on_tick = tick;
}

void looprig_on_exchange(void (*arrived)(void)) { on_exchange = arrived; }

void looprig_await_exchange(void) {
  const uint32_t before = exchanges;
  for (bool waits = true; waits;) {
    const uint32_t state = looprig_port_mask();
    waits = exchanges == before;
    if (waits) looprig_port_sleep();
    looprig_port_unmask(state);
  }
}

bool looprig_read_pin(unsigned port, unsigned pin) { return looprig_io.pins_in[port] >> pin & 1; }

void looprig_write_pin(unsigned port, unsigned pin, bool level) {
  const uint32_t state = looprig_port_mask();
  looprig_io.pins_out[port] = (uint16_t)((looprig_io.pins_out[port] & ~(1u << pin)) | (unsigned)level << pin);
  looprig_port_unmask(state);
}

uint16_t looprig_read_adc(unsigned channel) { return looprig_io.adc[channel]; }

bool looprig_write_serial(uint8_t byte) {
  if (ring_count(&to_host) == RING_SIZE) return false;
  ring_put(&to_host, byte);
  return true;
}

int looprig_read_serial(void) { return ring_count(&from_host) > 0 ? ring_take(&from_host) : -1; }

uint32_t looprig_read_extension(unsigned index) { return looprig_io.extension_in[index]; }

void looprig_write_extension(unsigned index, uint32_t value) {
  const uint32_t state = looprig_port_mask();
  looprig_io.extension_out[index] = value;
  ++looprig_io.extension_writes[index];
  looprig_port_unmask(state);
}
