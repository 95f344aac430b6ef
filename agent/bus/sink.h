/* Where a bus delivers. The functions are called from several threads, and must not wait. */
#ifndef AGENT_BUS_SINK_H
#define AGENT_BUS_SINK_H

#include "core/model/report.h"

struct sink {
    void *context;
    /* Returns an id for `is_safe`. */
    uint64_t (*publish)(void *context, const struct report *report);
    /* Whether a report has been stored. NULL if none ever is: the bus then reads only what it is
     * asked for, and never an event that reading would consume. */
    bool (*is_safe)(void *context, uint64_t id);
    /* Optional. A bus has paused, or port names may have come to mean other nodes than when the
     * buses were formed. */
    void (*buses_changed)(void *context);
    /* Optional. Of a document's download. */
    void (*progress)(void *context, size_t done, size_t total);
};

#endif
