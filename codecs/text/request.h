/* Building a request from a pattern. No I/O. */
#ifndef CODECS_TEXT_REQUEST_H
#define CODECS_TEXT_REQUEST_H

#include "codecs/text/instrument.h"

/* The value that a command writes. */
struct written {
    const struct point_spec *spec;
    np_value value;
};

struct request {
    struct frame frame;
    size_t text_length; /* Without a line's checksum and `send_end`. */
};

/* `written` is NULL for a request that reads. The fields of other points take their samples.
 * NP_INVALID if a value is unknown, does not fit, or would end the request early. */
np_status request_build(np_device *device, const struct pattern *pattern,
                        const struct written *written, struct request *request);

#endif
