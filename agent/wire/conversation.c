#include "agent/wire/conversation.h"

#include <poll.h>

/* How long a wait goes on after wire_stop. A write must be finished, and a reply that is left on
 * the line would answer the next process's request. */
static const int64_t committed_grace_us = 28 * SECOND_US;
static const int64_t reply_grace_us = 750 * MILLISECOND_US;

np_status conversation_fail(struct conversation *conversation, np_status status, const char *format,
                            ...) {
    va_list arguments;
    va_start(arguments, format);
    text_clear(conversation->error);
    text_vprintf(conversation->error, format, arguments);
    va_end(arguments);
    return status;
}

np_status conversation_aborted(struct conversation *conversation) {
    const struct wire *wire = conversation->wire;
    return conversation_fail(conversation, NP_ABORTED, "%s",
                             wire_is_open(wire) ? "the agent is stopping"
                                                : text_string(&wire->loss));
}

np_status conversation_await(struct conversation *conversation, short events, int64_t deadline_us) {
    int64_t grace_us = conversation->committed   ? committed_grace_us
                       : conversation->reply_due ? reply_grace_us
                                                 : 0;
    switch (wire_wait(conversation->wire, events, deadline_us, grace_us)) {
    case WIRE_READY:
        return NP_OK;
    case WIRE_DEADLINE:
        return NP_TIMEOUT;
    default:
        return conversation_aborted(conversation);
    }
}

np_status conversation_pass_time(struct conversation *conversation, int64_t until_us) {
    while (monotonic_us() < until_us) {
        if (conversation_await(conversation, POLLIN, until_us) == NP_ABORTED) {
            return NP_ABORTED;
        }
    }
    return NP_OK;
}
