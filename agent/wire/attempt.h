/* One try at an exchange: the state that sending (request.c) and listening (reply.c) share. */
#ifndef AGENT_WIRE_ATTEMPT_H
#define AGENT_WIRE_ATTEMPT_H

#include "agent/wire/conversation.h"

struct attempt {
    struct conversation *conversation;
    struct wire *wire;
    struct peer *peer;
    np_exchange *exchange;
    int64_t timeout_us, character_us;

    int64_t quiet_us;            /* The silence before the request. */
    int64_t started_us, sent_us; /* The request's first byte (or 0), and the end of its last. */
    int64_t first_heard_us;      /* The first byte after the echo; or 0. */
    size_t skipped;              /* Bytes that were neither echo nor reply. */
    bool corrupt, echoed;
    bool crossed; /* A second master asked while the reply was due. */
};

static inline bool attempt_is_repeatable(const struct attempt *attempt) {
    return attempt->exchange->query && !attempt->conversation->consuming;
}

/* As conversation_await, but NP_TIMEOUT at once if the connection has ended. */
np_status attempt_await(struct attempt *attempt, short events, int64_t deadline_us);
/* Waits for a state that poll() cannot tell: CTS, or an empty output queue. */
np_status attempt_await_state(struct attempt *attempt, bool (*state)(const struct port *));

/* Fails an attempt whose request cannot leave, and sees to it that it never will. */
np_status attempt_blocked(struct attempt *attempt);
/* Fails an attempt whose connection has ended. */
np_status attempt_disconnected(struct attempt *attempt);

#endif
