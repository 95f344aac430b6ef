/* What an instrument's faults do to a reply on its way. */
#ifndef TOOLS_SIMULATOR_REPLY_FAULTS_H
#define TOOLS_SIMULATOR_REPLY_FAULTS_H

#include "tools/simulator/instrument.h"
#include "tools/simulator/schedule.h"

/* What these faults need to remember. */
struct reply_faults {
    unsigned seed;
    struct text previous_reply; /* Of any instrument on the line. */
};

/* Puts the instrument's output on the schedule, as its faults have it. */
void reply_faults_deliver(struct reply_faults *state, struct instrument *instrument,
                          const struct text *request, struct burst_timing timing,
                          struct schedule *schedule);
void reply_faults_add_noise(struct reply_faults *state, struct text *bytes, size_t count);

#endif
