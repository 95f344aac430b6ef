/* A device's `limits` and `allow`. A rule that names nothing would protect nothing, so each is held
 * against the points that the codec declares. */
#ifndef AGENT_CONFIG_RULES_H
#define AGENT_CONFIG_RULES_H

#include "agent/instrument/instrument.h"

/* Before the declaration, which applies them. */
void rules_read(np_options *device, struct instrument *instrument);
/* After it. */
void rules_check(np_options *device, const struct instrument *instrument);

/* The point that `key` of a rule names, or NULL after a report. If `fits` is given, the report
 * suggests only points for which it is true. */
const struct point *rules_find_point(np_options *entry, const char *key, const char *name,
                                     const struct schema *schema, bool (*fits)(const np_point *));

#endif
