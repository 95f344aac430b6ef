/* Carrying out `set` commands on an online device, one point a step. queue.c and verdict.c
 * decide what is to be done; this file does it. */
#ifndef AGENT_BUS_WRITE_H
#define AGENT_BUS_WRITE_H

#include "agent/bus/device.h"

/* Lets the codec check the documents of commands that have just arrived. Needs no wire. */
void write_check_arrivals(struct device *device);

/* The priority and the time of the next step. Its `write` is not to be used. */
struct step write_peek(struct device *device, int64_t now_us);
/* Likewise; see queue_next_for_stop. */
struct step write_peek_for_stop(struct device *device, int64_t now_us, int64_t deadline_us);
void write_step(struct device *device);

#endif
