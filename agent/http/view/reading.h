/* Picks values out of a reading. Its numbers stay text, and so keep all their digits. */
#ifndef AGENT_HTTP_VIEW_READING_H
#define AGENT_HTTP_VIEW_READING_H

#include "core/base/json_walk.h"

#include <ninepin/codec.h>

/* Absent if the value is unknown. Ask for points in the order of the schema. */
struct span reading_next(struct json_walk *reading, const np_point *point);

#endif
