/* A Modbus instrument as its configuration describes it: the codec's state. */
#ifndef CODECS_MODBUS_INSTRUMENT_H
#define CODECS_MODBUS_INSTRUMENT_H

#include "codecs/common/declared.h"
#include "codecs/modbus/plan.h"

struct instrument {
    struct modbus_client modbus;
    struct declared_device declared;
    struct field *fields; /* As declared; a point's id is its index. */
    size_t field_count;
    struct plan plan;
};

/* The codec's calls, in configure.c, read.c and write.c. */
void configure_instrument(np_device *device, np_options *options);
np_status read_group(np_device *device, int group);
np_status write_point(np_device *device, const np_point *point, np_value value);

#endif
