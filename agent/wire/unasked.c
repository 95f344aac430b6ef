#include "agent/wire/unasked.h"

#include "agent/system/log.h"

#include <string.h>

/* Fewer bytes are a line end that trails a reply, or a glitch of an RS-485 driver. */
enum { SHORTEST_FRAME = 3 };
/* One request does not prove a second master: now and then a reply begins like a request. */
enum { CONVINCING_REQUESTS = 2 };
enum { LONGEST_WAIT_IN_WINDOWS = 3 };
static const int64_t master_forgotten_us = 60 * SECOND_US;

static bool has_second_master(const struct wire *wire) {
    return wire->second_master.requests >= CONVINCING_REQUESTS &&
           monotonic_us() < wire->second_master.last_request_us + master_forgotten_us;
}

static void count_request(struct attempt *attempt) {
    struct second_master *master = &attempt->wire->second_master;
    master->last_request_us = monotonic_us();
    if (++master->requests == CONVINCING_REQUESTS && !attempt->peer->scanning) {
        log_warning("%s: there is a second master on this line, such as a display or a logger. Its "
                    "replies are waited out, but requests may collide; disconnect it if you can",
                    attempt->wire->name);
    }
}

void unasked_note_request(struct attempt *attempt) {
    struct unasked *unasked = &attempt->wire->unasked;
    unasked->replies_due += unasked->replies_due == 0;
    unasked->bytes = 0;
    count_request(attempt);
}

/* For matchers that do not know every request: the input begins like our own, and has its end. */
static bool resembles_own_request(const struct attempt *attempt) {
    const struct wire *wire = attempt->wire;
    const uint8_t *request = attempt->exchange->request;
    size_t length = attempt->exchange->request_length;
    size_t start = SHORTEST_FRAME - 1;
    return length > start && wire->length > start && memcmp(wire->input, request, start) == 0 &&
           memchr(wire->input + start, request[length - 1], wire->length - start);
}

/* A frame that resembles our request counts as a second master's only if a reply follows it. */
static void weigh_resemblance(struct attempt *attempt, bool is_reply) {
    struct unasked *unasked = &attempt->wire->unasked;
    if (resembles_own_request(attempt)) {
        unasked->request_like = true;
    } else if (is_reply && unasked->request_like) {
        unasked->request_like = false;
        count_request(attempt);
    }
}

void unasked_inspect(struct attempt *attempt) {
    struct wire *wire = attempt->wire;
    struct unasked *unasked = &wire->unasked;
    for (np_match match; (match = wire_judge(wire, attempt->exchange)).length > 0;) {
        bool is_reply = match.verdict == NP_MATCH_REPLY;
        if (match.verdict == NP_MATCH_REQUEST) {
            unasked_note_request(attempt);
            unasked->request_like = false;
        } else if (is_reply && unasked->replies_due > 1) {
            unasked->replies_due--;
        } else {
            unasked->bytes += match.length;
            weigh_resemblance(attempt, is_reply);
        }
        wire_consume(wire, match.length);
    }
}

/* The time in which a reply of this device can be expected to begin. */
static int64_t reply_window_us(const struct attempt *attempt) {
    const struct peer *peer = attempt->peer;
    int64_t window_us =
        peer->latency_us ? peer->latency_us * 3 / 2 + ADAPTER_DELAY_US : FRAME_BREAK_US;
    return earlier(window_us, peer->timeout_us);
}

int64_t unasked_patience_us(const struct attempt *attempt) {
    int64_t timeout_us = attempt->peer->timeout_us;
    return attempt->wire->second_master.requests > 0
               ? timeout_us
               : earlier(LONGEST_WAIT_IN_WINDOWS * reply_window_us(attempt), timeout_us);
}

int64_t unasked_quiet_us(const struct attempt *attempt, bool patient) {
    const struct wire *wire = attempt->wire;
    const struct unasked *unasked = &wire->unasked;
    size_t bytes = unasked->bytes + wire->length;
    if (attempt->peer->scanning) {
        return 0;
    }
    unsigned replies_begun = bytes >= SHORTEST_FRAME;
    if (unasked->replies_due > replies_begun) {
        return patient ? attempt->peer->timeout_us : reply_window_us(attempt);
    }
    if (!patient) {
        return 0;
    }
    /* The one reply has begun, and need only end. */
    if (unasked->replies_due == 1 && wire->length < SHORTEST_FRAME) {
        return ADAPTER_DELAY_US;
    }
    bool may_trail = bytes < SHORTEST_FRAME && wire->quiet_since_us < unasked->trailing_until_us &&
                     !has_second_master(wire);
    bool any = unasked->suspected || (bytes > 0 && !may_trail);
    return any ? reply_window_us(attempt) : 0;
}

bool unasked_may_hide_request(const struct attempt *attempt) {
    return attempt->exchange->request_length > 0 && attempt->skipped >= SHORTEST_FRAME &&
           !attempt->conversation->consuming && has_second_master(attempt->wire);
}
