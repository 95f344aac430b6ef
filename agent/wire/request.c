#include "agent/wire/request.h"

#include "agent/wire/trace.h"
#include "agent/wire/unasked.h"

#include <errno.h>
#include <poll.h>

/* A late reply that has begun in time is heard out: its tail could pass for a whole reply. */
static np_status await_late_reply(struct attempt *attempt) {
    struct wire *wire = attempt->wire;
    int64_t until_us = peer_free_at(wire, attempt->peer);
    int64_t limit_us = until_us + attempt->timeout_us;
    do {
        NP_TRY(conversation_pass_time(attempt->conversation, until_us));
        until_us = earlier(wire->quiet_since_us + FRAME_BREAK_US, limit_us);
    } while (wire->length > 0 && monotonic_us() < until_us);
    return NP_OK;
}

static int64_t least_gap_us(const struct attempt *attempt) {
    const struct connection *connection = &attempt->wire->connection;
    int64_t gap_us = later(attempt->exchange->gap_us, attempt->peer->gap_us);
    /* A request that cannot be repeated must not meet a server that is just closing. */
    bool may_close = connection->closes_after_replies && connection->answered;
    return may_close && !attempt_is_repeatable(attempt) ? later(gap_us, FRAME_BREAK_US) : gap_us;
}

/* Waits out the gap, and whatever reply unasked input may yet bring. */
static np_status await_quiet(struct attempt *attempt) {
    struct wire *wire = attempt->wire;
    int64_t gap_us = least_gap_us(attempt);
    int64_t began_us = later(monotonic_us(), wire->quiet_since_us);
    int64_t earliest_us =
        wire->quiet_since_us + wire->last_gap_us; /* The gap that the last frame needs. */
    wire->last_gap_us = attempt->exchange->gap_us;
    for (int64_t waited_us = 0;; waited_us = monotonic_us() - began_us) {
        unasked_inspect(attempt);
        int64_t patience_us = unasked_patience_us(attempt);
        if (waited_us > patience_us + gap_us + attempt->timeout_us) {
            attempt->peer->bad_frames++;
            return conversation_fail(
                attempt->conversation, NP_BAD_REPLY,
                "the line never falls quiet; check for a second master, a wrong speed or "
                "missing bias resistors");
        }
        int64_t quiet_us = later(gap_us, unasked_quiet_us(attempt, waited_us < patience_us));
        np_status status =
            attempt_await(attempt, POLLIN, later(earliest_us, wire->quiet_since_us + quiet_us));
        if (status != NP_OK) {
            return status == NP_TIMEOUT ? NP_OK : status;
        }
    }
}

static np_status transmit(struct attempt *attempt) {
    struct conversation *conversation = attempt->conversation;
    struct wire *wire = attempt->wire;
    const uint8_t *rest = attempt->exchange->request;
    size_t left = attempt->exchange->request_length;
    attempt->started_us = monotonic_us();
    attempt->quiet_us = attempt->started_us - wire->quiet_since_us;
    attempt->sent_us = attempt->started_us + (int64_t)left * attempt->character_us;
    while (left > 0) {
        ssize_t count = port_write(&wire->port, rest, left);
        if (count < 0) {
            wire_lose(wire, errno);
            attempt->started_us = rest == attempt->exchange->request ? 0 : attempt->started_us;
            return wire_is_open(wire) ? attempt_disconnected(attempt)
                                      : conversation_aborted(conversation);
        }
        if (count > 0) {
            conversation->committed |=
                conversation->consuming || (conversation->writing && !attempt->exchange->query);
            /* A thread that was held up before the write must not cut the reply's time short. */
            attempt->sent_us =
                later(attempt->sent_us, monotonic_us() + count * attempt->character_us);
            trace_bytes(wire->name, TRACE_SENT, rest, (size_t)count);
            rest += count;
            left -= (size_t)count;
            continue;
        }
        int64_t deadline_us = attempt->sent_us + attempt->timeout_us;
        np_status status = attempt_await(attempt, POLLOUT, deadline_us);
        if (status == NP_ABORTED) {
            return status;
        }
        if (monotonic_us() >= deadline_us) {
            return attempt_blocked(attempt);
        }
    }
    wire->quiet_since_us = attempt->sent_us;
    wire->starts_midframe = false;
    return NP_OK;
}

np_status request_send(struct attempt *attempt) {
    struct wire *wire = attempt->wire;
    NP_TRY(await_late_reply(attempt));
    NP_TRY(attempt_await_state(attempt, port_clear_to_send));
    NP_TRY(await_quiet(attempt));
    if (wire_is_disconnected(wire)) {
        return attempt_disconnected(attempt);
    }
    wire->length = 0;
    wire->unasked = (struct unasked){0};
    attempt->peer->exchanges++;
    return transmit(attempt);
}
