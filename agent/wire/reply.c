#include "agent/wire/reply.h"

#include "agent/system/log.h"
#include "agent/wire/unasked.h"
#include "core/base/hash.h"

#include <poll.h>
#include <string.h>

/* The timeout runs beyond the time that the bytes need. Noise extends it no further than the
 * longest reply would. */
static int64_t deadline_us(const struct attempt *attempt) {
    size_t heard = attempt->skipped + attempt->wire->length;
    size_t most = attempt->exchange->reply_capacity;
    return attempt->sent_us + attempt->timeout_us +
           (int64_t)(heard < most ? heard : most) * attempt->character_us;
}

static void skip(struct attempt *attempt, size_t count) {
    attempt->skipped += count;
    wire_consume(attempt->wire, count);
}

static bool input_could_be_request(const struct attempt *attempt) {
    size_t length = attempt->exchange->request_length;
    length = attempt->wire->length < length ? attempt->wire->length : length;
    return memcmp(attempt->wire->input, attempt->exchange->request, length) == 0;
}

static uint8_t *shortest_reply(const struct attempt *attempt) {
    const np_exchange *exchange = attempt->exchange;
    uint64_t hash = hash_bytes(HASH_START, exchange->request, exchange->request_length);
    return &attempt->peer->shortest_reply[hash % REQUEST_BUCKETS];
}

static void note_reply_length(const struct attempt *attempt) {
    uint8_t *shortest = shortest_reply(attempt);
    int64_t length = (int64_t)attempt->exchange->reply_length;
    *shortest = (uint8_t)earlier(length, *shortest ? *shortest : UINT8_MAX);
}

/* A serial port wakes its reader for every byte. So once a reply has begun, the thread sleeps
 * until the shortest reply to this request could have crossed the line. It never leaves input
 * unread for longer than an adapter may hold it back, which all other timing allows for. */
static np_status sleep_through_reply(struct attempt *attempt) {
    const struct wire *wire = attempt->wire;
    if (wire->port.kind != PORT_SERIAL || wire->length == 0 || attempt->exchange->silence_ms > 0 ||
        attempt->exchange->request_length == 0) {
        return NP_OK;
    }
    int64_t missing = *shortest_reply(attempt) - (int64_t)wire->length;
    int64_t sleep_us = earlier(missing * attempt->character_us, ADAPTER_DELAY_US);
    bool aborted =
        missing > 1 && attempt_await(attempt, 0, wire->quiet_since_us + sleep_us) == NP_ABORTED;
    return aborted ? NP_ABORTED : NP_OK;
}

/* Fails an attempt whose connection has ended, or whose request is still held back: that must not
 * go out after its failure has been reported. */
static np_status check_port(struct attempt *attempt) {
    if (wire_is_disconnected(attempt->wire)) {
        return attempt_disconnected(attempt);
    }
    return port_all_sent(&attempt->wire->port) ? NP_OK : attempt_blocked(attempt);
}

/* A reply that is given only once is taken despite the crossing, or its event would be lost. */
static void note_crossing(struct attempt *attempt) {
    unasked_note_request(attempt);
    attempt->crossed = !attempt->conversation->consuming;
}

/* Skips input up to what may be the echo. False while the matcher needs more to tell noise from
 * a second master's request. */
static bool skip_to_echo(struct attempt *attempt) {
    struct wire *wire = attempt->wire;
    const np_exchange *exchange = attempt->exchange;
    while (!input_could_be_request(attempt)) {
        np_match match = wire_judge(wire, exchange);
        const uint8_t *echo =
            memmem(wire->input, wire->length, exchange->request, exchange->request_length);
        if (match.length == 0 && !echo) {
            return false;
        }
        if (match.verdict == NP_MATCH_REQUEST && (!echo || echo >= wire->input + match.length)) {
            note_crossing(attempt);
            skip(attempt, match.length);
        } else {
            skip(attempt, 1);
        }
    }
    return true;
}

/* Takes exactly one copy of the request off the input, for the reply may be a second one. */
static np_status drop_echo(struct attempt *attempt) {
    struct wire *wire = attempt->wire;
    size_t length = attempt->exchange->request_length;
    while (!skip_to_echo(attempt) || wire->length < length) {
        np_status status = monotonic_us() < deadline_us(attempt)
                               ? attempt_await(attempt, POLLIN, deadline_us(attempt))
                               : NP_TIMEOUT;
        if (status == NP_TIMEOUT) {
            NP_TRY(check_port(attempt));
            attempt->peer->timeouts++;
            attempt->peer->echo_seen = false;
            return conversation_fail(
                attempt->conversation, NP_TIMEOUT,
                "the adapter did not echo the request; check the wiring, or remove "
                "echo = true");
        }
        NP_TRY(status);
    }
    wire_consume(wire, length);
    attempt->echoed = true;
    return NP_OK;
}

/* An unexpected copy of the request is the echo, or the same request from a second master. In the
 * second case one more reply will follow, which the next request must not meet. */
static void accept_as_echo(struct attempt *attempt) {
    attempt->echoed = true;
    if (!attempt->peer->echo_seen) {
        attempt->wire->unasked.suspected = true;
    }
}

/* Without `echo`, the first bytes are still compared with the request: an echo that passed for the
 * acknowledgement would confirm a write that nobody heard. Once seen, the echo is expected. */
static np_status detect_echo(struct attempt *attempt) {
    struct wire *wire = attempt->wire;
    struct peer *peer = attempt->peer;
    const np_exchange *exchange = attempt->exchange;
    while (wire->length < exchange->request_length && input_could_be_request(attempt)) {
        bool complete =
            wire->length > 0 && !peer->echo_seen &&
            exchange->match(wire->input, wire->length, exchange->context).verdict == NP_MATCH_REPLY;
        if (complete) {
            return NP_OK;
        }
        NP_TRY(sleep_through_reply(attempt));
        np_status status = attempt_await(attempt, POLLIN, deadline_us(attempt));
        if (status != NP_OK) {
            return status == NP_TIMEOUT ? NP_OK : status;
        }
    }
    if (input_could_be_request(attempt)) {
        accept_as_echo(attempt);
        peer->echo_seen = true;
        wire_consume(wire, exchange->request_length);
        if (!peer->echo_reported && !peer->scanning) {
            peer->echo_reported = true;
            log_warning("%s: the request came back as it was sent; if the adapter echoes, set "
                        "echo = true",
                        peer->name);
        }
    }
    return NP_OK;
}

/* The length of the reply at the start of the input, once all that is not one has gone; or 0.
 * It stops after a second master's request. */
static size_t find_reply(struct attempt *attempt) {
    struct wire *wire = attempt->wire;
    const np_exchange *exchange = attempt->exchange;
    for (np_match match; !attempt->crossed && (match = wire_judge(wire, exchange)).length > 0;) {
        bool whole_reply = match.verdict == NP_MATCH_REPLY && !wire->starts_midframe;
        if (whole_reply && match.length <= exchange->reply_capacity) {
            return match.length;
        }
        attempt->corrupt |= match.verdict == NP_MATCH_CORRUPT || whole_reply;
        wire->starts_midframe = false;
        if (match.verdict != NP_MATCH_REQUEST) {
            skip(attempt, match.length);
            continue;
        }
        if (exchange->request_length > 0 && !attempt->echoed && input_could_be_request(attempt)) {
            accept_as_echo(attempt);
        } else {
            note_crossing(attempt);
        }
        wire_consume(wire, match.length);
    }
    return 0;
}

static np_status no_reply(struct attempt *attempt) {
    struct conversation *conversation = attempt->conversation;
    struct wire *wire = attempt->wire;
    size_t heard = attempt->skipped + wire->length;
    if (attempt->exchange->request_length == 0) {
        return conversation_fail(conversation, NP_TIMEOUT, "the instrument has sent nothing");
    }
    NP_TRY(check_port(attempt));
    if (heard > 0) {
        attempt->peer->bad_frames++;
        return conversation_fail(
            conversation, NP_BAD_REPLY,
            "%s (%zu bytes); check speed, framing, wiring and termination",
            attempt->corrupt ? "the reply was damaged" : "what came was not the reply", heard);
    }
    peer_note_silence(attempt->peer, attempt->quiet_us);
    return conversation_fail(
        conversation, NP_TIMEOUT,
        "no reply within the timeout of %g s; check power, wiring, address, speed and %s",
        (double)attempt->timeout_us / 1e6,
        wire->port.line.rtscts ? "flow control (RTS/CTS)" : "framing");
}

static np_status take_reply(struct attempt *attempt, size_t length) {
    memcpy(attempt->exchange->reply, attempt->wire->input, length);
    attempt->exchange->reply_length = length;
    wire_consume(attempt->wire, length);
    attempt->wire->unasked.trailing_until_us = attempt->wire->quiet_since_us + ADAPTER_DELAY_US;
    return NP_OK;
}

/* The replies to both masters are left for the next request to wait out. */
static np_status discard_crossed_reply(struct attempt *attempt, size_t length) {
    wire_consume(attempt->wire, length);
    attempt->wire->unasked = (struct unasked){.replies_due = length > 0 ? 1 : 2};
    attempt->crossed = true;
    attempt->peer->bad_frames++;
    return conversation_fail(attempt->conversation, NP_BAD_REPLY,
                             "a second master asked at the same time, so the reply may be its own");
}

np_status reply_collect(struct attempt *attempt) {
    struct wire *wire = attempt->wire;
    const np_exchange *exchange = attempt->exchange;
    /* The port is read once more after the deadline, since this thread may have been held up. Only
     * once, or endless noise would never let it end. */
    for (bool overdue = false;;) {
        if (wire->length > 0 && !attempt->first_heard_us) {
            attempt->first_heard_us = wire->quiet_since_us;
        }
        size_t length = find_reply(attempt);
        if (attempt->crossed || (length > 0 && unasked_may_hide_request(attempt))) {
            return discard_crossed_reply(attempt, length);
        }
        if (length > 0) {
            return take_reply(attempt, length);
        }
        if (overdue) {
            return no_reply(attempt);
        }
        NP_TRY(sleep_through_reply(attempt));
        bool ends_by_silence = exchange->silence_ms > 0 && wire->length > 0 &&
                               wire->length <= exchange->reply_capacity;
        int64_t until_us = ends_by_silence
                               ? wire->quiet_since_us + exchange->silence_ms * MILLISECOND_US
                               : deadline_us(attempt);
        overdue = !ends_by_silence && monotonic_us() >= until_us;
        np_status status = attempt_await(attempt, POLLIN, until_us);
        if (status != NP_TIMEOUT) {
            NP_TRY(status);
            continue;
        }
        /* The end of a connection is no silence: it may have cut the reply short. */
        if (!ends_by_silence || wire_is_disconnected(wire)) {
            return no_reply(attempt);
        }
        if (!wire->starts_midframe) {
            return take_reply(attempt, wire->length);
        }
        skip(attempt, wire->length);
        wire->starts_midframe = false;
    }
}

/* Of two replies that name no sender, nobody can tell which is ours. A reply that follows a second
 * master's request is that master's, and does no harm. */
static np_status linger(struct attempt *attempt) {
    struct wire *wire = attempt->wire;
    int64_t linger_us = attempt->exchange->linger_ms * MILLISECOND_US;
    int64_t limit_us = monotonic_us() + attempt->timeout_us;
    np_status status = NP_OK;
    while (status == NP_OK && find_reply(attempt) == 0 && !attempt->crossed &&
           monotonic_us() < limit_us) {
        int64_t until_us = wire->length > 0 ? limit_us : wire->quiet_since_us + linger_us;
        status = attempt_await(attempt, POLLIN, until_us);
    }
    if (status == NP_ABORTED || attempt->crossed || find_reply(attempt) == 0) {
        return status == NP_ABORTED ? status : NP_OK;
    }
    attempt->peer->bad_frames++;
    return conversation_fail(attempt->conversation, NP_BAD_REPLY,
                             "two replies came; check for a second instrument at this address");
}

np_status reply_receive(struct attempt *attempt) {
    struct peer *peer = attempt->peer;
    const np_exchange *exchange = attempt->exchange;
    if (peer->echo || (peer->echo_seen && (exchange->mirrored || !exchange->match))) {
        NP_TRY(drop_echo(attempt));
    } else if (exchange->match && !exchange->mirrored) {
        NP_TRY(detect_echo(attempt));
    }
    if (!exchange->match) {
        NP_TRY(attempt_await_state(attempt, port_all_sent));
        return attempt->wire->port.undelivered > 0 ? attempt_disconnected(attempt) : NP_OK;
    }
    NP_TRY(reply_collect(attempt));
    note_reply_length(attempt);
    /* Only a clean reply shows that the echo has ended: after noise it is merely skipped. */
    peer->echo_seen &= attempt->echoed || attempt->skipped > 0;
    peer_note_reply(peer, attempt->quiet_us, attempt->first_heard_us - attempt->started_us,
                    attempt->wire->quiet_since_us - attempt->started_us);
    return exchange->linger_ms > 0 ? linger(attempt) : NP_OK;
}
