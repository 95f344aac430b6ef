/* For a codec that reads an instrument again within a write, to see what the write has done. */
#ifndef CODECS_COMMON_READ_BACK_H
#define CODECS_COMMON_READ_BACK_H

#include <ninepin/codec.h>

/* The status of the write, given that of such a read. A refusal of the read must not pass for a
 * refusal of the write, which the agent would report as not carried out, or send again. */
static inline np_status read_back_status(np_status status) {
    return status == NP_REFUSED || status == NP_BUSY ? NP_BAD_REPLY : status;
}

#endif
