/* What the command line and the control channel can both do. An argument that begins with "N:" is
 * for the Nth instrument, and any other for all. Each is false with the reason in `answer`. */
#ifndef TOOLS_SIMULATOR_OPERATIONS_H
#define TOOLS_SIMULATOR_OPERATIONS_H

#include "tools/simulator/bus.h"

typedef bool bus_operation(struct bus *bus, const char *argument, struct text *answer);

bus_operation operation_set;     /* [N:]KEY=VALUE */
bus_operation operation_get;     /* [N:]KEY; answers with the first instrument's value, as JSON. */
bus_operation operation_fault;   /* [N:]FAULT, or "none"; follow it with bus_connect. */
bus_operation operation_baud;    /* [N:]RATE */
bus_operation operation_framing; /* [N:]8N1 */
bus_operation operation_speed;   /* FACTOR */

#endif
