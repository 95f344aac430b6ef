/* One simulated line, with its instruments and its faults. */
#ifndef TOOLS_SIMULATOR_BUS_H
#define TOOLS_SIMULATOR_BUS_H

#include "tools/simulator/endpoint.h"
#include "tools/simulator/journal.h"
#include "tools/simulator/replay.h"
#include "tools/simulator/reply_faults.h"

struct bus {
    struct endpoint endpoint;
    struct instrument *instruments;
    size_t instrument_count;
    struct replay *replay; /* Instead of instruments. */

    double speed; /* Of the instruments' time, not of the wire's. */
    bool unpaced, strict_baud;
    struct fault faults[FAULT_KINDS]; /* Those of the whole line. */
    struct reply_faults reply_faults;
    struct journal journal;

    struct schedule schedule;
    double advanced_at_s, request_ends_s, reply_ended_s;
    double opened_s, last_byte_s, master_asks_s;
    bool closing; /* The connection is closed once all has been sent. */
};

static inline bool bus_has_fault(const struct bus *bus, enum fault_kind kind) {
    return fault_is_on(&bus->faults[kind]);
}

double monotonic_s(void);

void bus_init(struct bus *bus);
void bus_free(struct bus *bus);
void bus_add(struct bus *bus, const struct sim_model *model, int address);
/* Makes the endpoint what the faults say. Call it at the start, and after they have changed. */
bool bus_connect(struct bus *bus, struct text *error);

/* Call this when the endpoint's listener is readable. */
void bus_accept(struct bus *bus);
/* Call this when the endpoint has data. */
void bus_receive(struct bus *bus);
/* Does what is due, and returns when to call it again. That may be never. */
double bus_work(struct bus *bus);
/* Lets the instruments' time jump. */
void bus_advance(struct bus *bus, double seconds);

#endif
