/* What the configuration says of one device, apart from its codec's own options. */
#ifndef AGENT_INSTRUMENT_SETTINGS_H
#define AGENT_INSTRUMENT_SETTINGS_H

#include "agent/port/line.h"

#include <stddef.h>
#include <stdint.h>

struct limit {
    const char *point;
    double min, max; /* Infinite where not given. */
};

/* What `overrides` says of how one point is shown and published. */
struct point_override {
    const char *point;
    const char *label; /* NULL if not given. */
    bool has_hidden, hidden;
    double deadband; /* NAN if not given. */
};

struct device_settings {
    const char *name, *label, *port;
    struct line line;
    int address;
    bool echo;
    int64_t interval_us, settings_interval_us, timeout_us, command_expiry_us, write_gap_us;
    int64_t settle_us;        /* How long a write may take to show in a read. */
    int64_t gap_us;           /* The least quiet on the line before each request. */
    int64_t connect_delay_us; /* From opening the port to the first request. */
    bool keep_connection;     /* False: a network port is closed between polls. */

    bool publish_on_change;
    int64_t max_silence_us; /* Between two published readings, with `publish_on_change`. */

    bool read_only;
    struct limit *limits;
    size_t limit_count;
    const char **allow;
    size_t allow_count;
    struct point_override *overrides;
    size_t override_count;

    /* A hash of all its keys, the codec's too. A reload leaves a device alone if it is equal. */
    uint64_t fingerprint;
};

#endif
