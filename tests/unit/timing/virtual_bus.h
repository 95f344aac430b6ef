/* A real bus with made-up instruments, on a clock that jumps ahead whenever the bus would sleep.
 * Minutes pass in a moment, and no load on the machine can change a time. */
#ifndef TESTS_UNIT_TIMING_VIRTUAL_BUS_H
#define TESTS_UNIT_TIMING_VIRTUAL_BUS_H

#include "core/model/report.h"

#include <ninepin/codec.h>

/* The steps of an instrument. The first four each read the point of that name. */
enum step_kind { FIRST, SECOND, SETTING, SLOW, IDENTIFY, WRITE, ANY_STEP };

enum { MAX_DEVICES = 4, MAX_RECORDS = 8192 };

/* Times are in milliseconds. Devices have the addresses 1, 2 and so on, a timeout of 1000, an
 * interval of 5000 and a settings_interval of 60000. SLOW has an interval of 20000. */
struct scenario {
    int devices; /* 0 means 1. */
    int64_t length_ms;
    bool unaddressed; /* The replies name no sender. */
    /* Each step that gives NP_OK takes 100 ms, and NP_TIMEOUT is a real one. NULL: all is well. */
    np_status (*answer)(np_device *device, enum step_kind kind, int64_t now_ms);
    int64_t command_ms; /* When device 1 gets `gets` requests for a reading, or else a write. */
    int gets;
};

struct times {
    int64_t ms[MAX_RECORDS];
    size_t count;
};

void virtual_bus_run(struct scenario scenario);

/* What happened in the last run, from `from_ms` on. Each result lasts until the next call. */

/* When steps began. */
const struct times *steps(int address, enum step_kind kind, int64_t from_ms);
/* When reports were made whose members contain `part`; for availability, "online" or "offline". */
const struct times *reports(int address, enum report_kind kind, const char *part, int64_t from_ms);
/* The readings' own times. */
const struct times *reading_dates(int address, int64_t from_ms);

/* Each look at the clock takes a microsecond, so times may be a little later than planned. */
#define assert_about(actual_ms, expected_ms)                                                       \
    assert_in_range(actual_ms, (expected_ms)-2, (expected_ms) + 2)

#endif
