/* The exchanges of one call into a codec: their waits, their error, and what they have changed. */
#ifndef AGENT_WIRE_CONVERSATION_H
#define AGENT_WIRE_CONVERSATION_H

#include "agent/wire/peer.h"

struct conversation {
    struct wire *wire;
    struct peer *peer;
    bool writing;       /* From its first request that is no query it is `committed`. */
    bool committed;     /* It may have changed the instrument, so it goes on after wire_stop. */
    bool consuming;     /* The reply is given only once: asking commits, and a late reply counts. */
    bool reply_due;     /* A request is out. */
    struct text *error; /* Replaced by each failure. */
};

/* Both replace the conversation's error, and return the status. */
NP_PRINTF(3, 4)
np_status conversation_fail(struct conversation *conversation, np_status status, const char *format,
                            ...);
np_status conversation_aborted(struct conversation *conversation);

/* NP_OK if the port is ready in time. Input does not extend the deadline, however much comes. */
np_status conversation_await(struct conversation *conversation, short events, int64_t deadline_us);
np_status conversation_pass_time(struct conversation *conversation, int64_t until_us);

#endif
