/* The device key `overrides`, which changes or drops single points:
 *
 *     overrides = ( { point = "voltage"; offset = 1.5; }, { point = "frequency"; drop = true; } );
 *
 * `label`, `hidden` and `deadband` apply to any codec's points. Other keys are laid over the entry
 * of `points` with that name, so the codec reads them as if they stood there. */
#ifndef AGENT_CONFIG_OVERRIDES_H
#define AGENT_CONFIG_OVERRIDES_H

#include "agent/config/options.h"
#include "agent/instrument/instrument.h"

/* Before the codec reads `points`. */
void overrides_read(np_options *device, struct instrument *instrument);
/* After the declaration: each names a point, and none allows a write that was not allowed. */
void overrides_check(np_options *device, const struct instrument *instrument);

#endif
