/* What the monitor and the host share. All words are little-endian. */
#pragma once

#include <stdint.h>

enum {
  LOOPRIG_PROTOCOL = 1,
  LOOPRIG_PIN_PORTS = 9,
  LOOPRIG_ADC_CHANNELS = 16,
  LOOPRIG_EXTENSIONS = 8,
  LOOPRIG_SERIAL_BYTES = 32, /* In one exchange, each way. */
  LOOPRIG_MOST_SAMPLES = 32
};

/* The hardware that exists only in the simulation. */
struct looprig_io {
  uint32_t extension_in[LOOPRIG_EXTENSIONS];
  uint32_t extension_out[LOOPRIG_EXTENSIONS];
  uint32_t extension_writes[LOOPRIG_EXTENSIONS];
  uint16_t adc[LOOPRIG_ADC_CHANNELS];
  uint16_t pins_in[LOOPRIG_PIN_PORTS];
  uint16_t pins_out[LOOPRIG_PIN_PORTS];
};

/* Some bits of an aligned word that take part in each exchange. */
struct looprig_link {
  uint32_t address;
  uint32_t mask;
};

/* The monitor fills in the first three, and the host the rest, before the first step. The links
 * follow: the outputs that are watched for events, the other outputs, and the inputs. */
struct looprig_setup {
  uint32_t protocol;
  uint32_t clock; /* Hz */
  uint32_t most_links;
  uint32_t watched;
  uint32_t outputs; /* The watched ones included. */
  uint32_t inputs;
};

/* From the host. A word for each input follows. */
struct looprig_orders {
  uint32_t sequence; /* That of the report which it answers. */
  uint32_t deadline; /* The cycle of the next exchange. */
  uint32_t samples;  /* Of the watched outputs until then. Zero asks only for a new report. */
  uint32_t serial_count;
  uint8_t serial[LOOPRIG_SERIAL_BYTES];
};

/* To the host. A word for each output follows, and then one for each watched output, whose bit j
 * is set if sample j saw a change. */
struct looprig_report {
  uint32_t sequence; /* From 1. */
  uint32_t cycle;
  uint32_t spent; /* The monitor's own cycles so far. */
  uint16_t serial_count;
  uint16_t serial_room; /* How many bytes the next orders may bring. */
  uint8_t serial[LOOPRIG_SERIAL_BYTES];
};
