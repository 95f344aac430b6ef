/* One request and its reply, with both acknowledgements. */
#ifndef CODECS_CLIMATE_CABINET_LINK_H
#define CODECS_CLIMATE_CABINET_LINK_H

#include <ninepin/codec.h>

enum { LINK_MAX_DATA = 210 };

/* The status byte of a request. */
enum link_access {
    READ_PARAMETERS = 0x00,
    READ_PROCESS = 0x08,
    WRITE_PROCESS = 0x10,
    READ_PROFILE = 0x50,
    WRITE_PROFILE = 0x60,
    WRITE_PARAMETERS = 0x80,
};

enum link_job {
    JOB_TARGETS = 0x00,
    JOB_ACTUAL_VALUES = 0x05,
    JOB_FIRST_PROGRAM = 0x11,
    JOB_ALARM = 0x80,
    JOB_CLOCK = 0xFC,
};

struct link_call {
    enum link_access access;
    uint8_t job;
    const uint8_t *written; /* For a write. */
    uint8_t *read;          /* For a read. */
    size_t length;          /* Of either, as the manual has it. */
    size_t shortest;        /* For a read that can do without the last bytes; else 0. */
    bool consumes;          /* The read takes what it gives, and may leave `read` untouched. */

    bool answered;       /* A sound reply came, and awaits link_acknowledge(). */
    size_t received;     /* The length of its data. Other firmware may add to a block's end. */
    const char *failure; /* Why it failed, in a few words. */
};

/* The two halves of link_call(), for a reply that must be dealt with before anything else. The
 * second takes the status of the first, and gives that of the whole. */
np_status link_ask(np_device *device, struct link_call *call);
np_status link_acknowledge(np_device *device, const struct link_call *call, np_status status);

np_status link_call(np_device *device, struct link_call *call);
np_status link_read(np_device *device, enum link_access access, uint8_t job, uint8_t *data,
                    size_t length);
/* NP_INVALID if the block that `read` gave is not the manual's, and so must not be written. */
np_status link_check_layout(np_device *device, const struct link_call *read);
np_status link_write(np_device *device, enum link_access access, uint8_t job, const uint8_t *data,
                     size_t length);

#endif
