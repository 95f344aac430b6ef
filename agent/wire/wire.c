#include "agent/wire/wire.h"

#include "agent/system/thread.h"
#include "agent/wire/trace.h"
#include "core/base/memory.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static const int64_t stuck_after_us = 30 * SECOND_US;
/* A server that takes only one client needs a moment to notice that the last has left. */
static const int64_t reconnect_pause_us = 100 * MILLISECOND_US;
/* The steps of one poll follow each other sooner than this. */
static const int64_t idle_after_us = 100 * MILLISECOND_US;
static const int64_t short_connection_us = SECOND_US;
enum { MAX_FAILED_CONNECTIONS = 3 };

void wire_init(struct wire *wire) {
    *wire = (struct wire){
        .port.fd = -1,
        .stop_waker = waker_open(),
        .stopped_at_us = NEVER,
        .waiting_until_us = NEVER,
    };
}

void wire_free(struct wire *wire) {
    port_close(&wire->port);
    close(wire->stop_waker);
    text_free(&wire->loss);
    free(wire->name);
}

static void before_connecting(struct wire *wire) {
    text_clear(&wire->loss);
    text_printf(&wire->loss, "cannot open %s: ", wire->name);
    wire->waiting_until_us = NEVER; /* A name server may take its time. */
}

static void after_connecting(struct wire *wire) {
    wire->waiting_until_us = wire->connection.since_us = monotonic_us();
    wire->connection.used = wire->connection.answered = false;
    wire->length = 0;
    wire->starts_midframe = true;
}

/* A second master's request may have passed unheard, so the next request waits for its reply. */
static void assume_missed_input(struct wire *wire) {
    wire->quiet_since_us = monotonic_us();
    wire->unasked.suspected = true;
}

enum port_outcome wire_open(struct wire *wire, const char *name) {
    free(wire->name);
    wire->name = xstrdup(name);
    before_connecting(wire);
    enum port_outcome outcome = port_open(&wire->port, name, wire->stop_waker, &wire->loss);
    after_connecting(wire);
    assume_missed_input(wire);
    return outcome;
}

bool wire_is_open(const struct wire *wire) {
    return wire->port.is_open;
}

void wire_close(struct wire *wire, const char *reason) {
    port_close(&wire->port);
    text_clear(&wire->loss);
    text_printf(&wire->loss, "lost %s: %s", wire->name, reason);
}

bool wire_is_disconnected(const struct wire *wire) {
    return wire->port.is_open && wire->port.fd < 0;
}

void wire_disconnect(struct wire *wire) {
    port_disconnect(&wire->port);
    wire->connection.renew_at_us = monotonic_us() + reconnect_pause_us;
    wire->connection.renews_when_idle = false;
}

void wire_reconnect(struct wire *wire, bool outlasts_stop) {
    int cancel = outlasts_stop ? -1 : wire->stop_waker;
    before_connecting(wire);
    poll_until(&(struct pollfd){cancel, POLLIN, 0}, 1, wire->connection.renew_at_us);
    if (!port_connect(&wire->port, wire->name, cancel, &wire->loss) &&
        (outlasts_stop || !wire_is_stopping(wire))) {
        port_close(&wire->port);
    }
    after_connecting(wire);
    if (wire->second_master.requests > 0) {
        assume_missed_input(wire);
    }
}

void wire_keep_connection(struct wire *wire, int64_t until_us) {
    wire->connection.needed_until_us = later(wire->connection.needed_until_us, until_us);
}

void wire_lose(struct wire *wire, int cause) {
    struct connection *connection = &wire->connection;
    bool serial = wire->port.kind == PORT_SERIAL;
    bool lasted = monotonic_us() >= connection->since_us + short_connection_us;
    bool served = connection->answered || (connection->used && lasted);
    connection->failures = served ? 0 : connection->failures + 1;
    if (serial || connection->failures >= MAX_FAILED_CONNECTIONS) {
        wire_close(wire, strerror(cause));
        text_append(&wire->loss, serial ? "; check the adapter and its cable"
                                        : "; check the serial server and the network");
        return;
    }
    connection->closes_after_replies |=
        connection->answered && monotonic_us() < wire->quiet_since_us + FRAME_BREAK_US;
    wire_disconnect(wire);
    /* Connecting again at once shows whether the server has gone. An unused connection is not
     * renewed, or a server that closes idle ones would be dialled for ever. */
    connection->renews_when_idle = served && !connection->ends_when_idle;
}

void wire_consume(struct wire *wire, size_t count) {
    wire->length -= count;
    memmove(wire->input, wire->input + count, wire->length);
}

np_match wire_judge(const struct wire *wire, const np_exchange *exchange) {
    if (wire->length == 0 || !exchange->match) {
        return (np_match){NP_MATCH_SKIP, wire->length};
    }
    np_match match = exchange->match(wire->input, wire->length, exchange->context);
    if (match.verdict == NP_MATCH_MORE) {
        return wire->length < sizeof wire->input ? (np_match){NP_MATCH_MORE, 0}
                                                 : (np_match){NP_MATCH_SKIP, 1};
    }
    if (match.length == 0) {
        return (np_match){match.verdict == NP_MATCH_CORRUPT ? match.verdict : NP_MATCH_SKIP, 1};
    }
    return (np_match){match.verdict, match.length < wire->length ? match.length : wire->length};
}

static void receive(struct wire *wire, short events) {
    if (wire->length == sizeof wire->input) {
        wire_consume(wire, sizeof wire->input / 2);
        wire->starts_midframe = true;
    }
    uint8_t *free_space = wire->input + wire->length;
    ssize_t count = port_read(&wire->port, free_space, sizeof wire->input - wire->length);
    if (count < 0 || (count == 0 && (events & (POLLHUP | POLLERR | POLLNVAL)))) {
        wire_lose(wire, count < 0 ? errno : ENODEV);
    } else if (count > 0) {
        int64_t now_us = monotonic_us();
        if (wire->length == 0 && now_us - wire->quiet_since_us >= FRAME_BREAK_US) {
            wire->starts_midframe = false;
        }
        wire->connection.answered = true;
        wire->connection.failures = 0;
        wire->length += (size_t)count;
        wire->quiet_since_us = now_us;
        trace_bytes(wire->name, TRACE_RECEIVED, free_space, (size_t)count);
    }
}

/* Returns what happened on the port, and sets `woken`. */
static short watch(struct wire *wire, short events, int waker, int64_t deadline_us, bool *woken) {
    struct pollfd watched[] = {{wire->port.fd, events, 0}, {waker, POLLIN, 0}};
    wire->waiting_until_us = deadline_us ? deadline_us : monotonic_us();
    poll_until(watched, 2, deadline_us);
    wire->waiting_until_us = monotonic_us();
    if (watched[0].revents & ~POLLOUT) {
        receive(wire, watched[0].revents);
    }
    *woken = watched[1].revents != 0;
    return watched[0].revents;
}

/* When an idle wire's connection is to be renewed or ended. */
static int64_t connection_changes_at(const struct wire *wire) {
    const struct connection *connection = &wire->connection;
    if (wire_is_disconnected(wire)) {
        return connection->renews_when_idle ? connection->renew_at_us : NEVER;
    }
    bool ends = wire_is_open(wire) && wire->port.kind != PORT_SERIAL && connection->ends_when_idle;
    return ends ? connection->needed_until_us + idle_after_us : NEVER;
}

void wire_idle(struct wire *wire, int waker, int64_t deadline_us) {
    bool woken = false;
    watch(wire, POLLIN, waker, earlier(deadline_us, connection_changes_at(wire)), &woken);
    if (connection_changes_at(wire) <= earlier(monotonic_us(), deadline_us)) {
        if (wire_is_disconnected(wire)) {
            wire_reconnect(wire, false);
        } else {
            wire_disconnect(wire);
        }
    }
    if (woken) {
        waker_clear(waker);
    }
}

enum wire_event wire_wait(struct wire *wire, short events, int64_t deadline_us, int64_t grace_us) {
    for (;;) {
        int64_t limit_us = wire->stopped_at_us;
        bool stopping = limit_us != NEVER;
        if (stopping) {
            limit_us += grace_us;
        }
        if (!wire_is_open(wire) || (stopping && monotonic_us() >= limit_us)) {
            return WIRE_ABORTED;
        }
        bool woken = false;
        short happened = watch(wire, events, stopping ? -1 : wire->stop_waker,
                               earlier(deadline_us, limit_us), &woken);
        if (happened && wire_is_open(wire)) {
            return WIRE_READY;
        }
        if (!happened && !woken && deadline_us <= limit_us) {
            return WIRE_DEADLINE;
        }
    }
}

int64_t wire_free_at(const struct wire *wire) {
    return later(wire->held_until_us, wire->quiet_since_us + wire->last_gap_us);
}

int64_t wire_settled_at(const struct wire *wire) {
    return later(wire->held_until_us, wire->unaddressed_held_until_us);
}

void wire_stop(struct wire *wire) {
    if (!wire_is_stopping(wire)) {
        wire->stopped_at_us = monotonic_us();
        waker_wake(wire->stop_waker);
    }
}

bool wire_is_stopping(const struct wire *wire) {
    return wire->stopped_at_us != NEVER;
}

bool wire_is_stuck(const struct wire *wire) {
    return wire->waiting_until_us < monotonic_us() - stuck_after_us;
}
