#include "agent/http/view/reading.h"

#include "core/model/schema.h"

struct span reading_next(struct json_walk *reading, const np_point *point) {
    struct span value = point_is_in_state(point) ? json_seek(reading, point->name) : span_of(NULL);
    return span_is_null(value) ? span_of(NULL) : value;
}
