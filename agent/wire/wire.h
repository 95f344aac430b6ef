/* A port, the input that has come on it, and the times at which the next request may go out. One
 * thread drives it; wire_stop and wire_is_stuck may be called from any.
 *
 * In this folder, to stop always means that the program is ending. A machine's stop is a write. */
#ifndef AGENT_WIRE_WIRE_H
#define AGENT_WIRE_WIRE_H

#include "agent/port/port.h"
#include "agent/system/clock.h"

#include <ninepin/codec.h>
#include <stdatomic.h>

/* No instrument pauses this long inside a frame, so what follows is the start of one. */
#define FRAME_BREAK_US (100 * MILLISECOND_US)

/* The longest that an adapter holds received bytes back. */
#define ADAPTER_DELAY_US (30 * MILLISECOND_US)

/* A server may end its connection at any time. The port then stays open, and gets a new one. */
struct connection {
    int64_t since_us;    /* Also of a local port: when it was opened. */
    bool used, answered; /* An exchange has begun on it; input has come over it. */
    unsigned failures;   /* Connections in a row that the server ended without an answer. */
    int64_t renew_at_us; /* The earliest time for the next connection. */
    bool renews_when_idle;
    bool closes_after_replies; /* The server has been seen to close right after a reply. */
    bool ends_when_idle;       /* A device has keep_connection = false. */
    int64_t needed_until_us;
};

/* Input since the last exchange; see unasked.h. */
struct unasked {
    bool suspected;            /* Some input may have been missed. */
    bool request_like;         /* The last frame resembled our request. */
    int64_t trailing_until_us; /* Input before then may belong to our last reply. */
    unsigned replies_due;      /* 1 after a second master's request; 2 if that crossed ours. */
    size_t bytes;              /* Judged since the last request, ours or a second master's. */
};

struct second_master {
    uint64_t requests;
    int64_t last_request_us;
};

struct wire {
    struct port port;
    char *name;       /* As last opened. */
    struct text loss; /* Why the port is closed. */
    struct connection connection;
    struct unasked unasked;
    struct second_master second_master;

    int64_t quiet_since_us; /* The end of the last byte, in either direction. */
    unsigned last_gap_us;
    /* A late reply may come until these times. The first holds back every device, and the second
     * only those whose replies name no sender. */
    int64_t held_until_us, unaddressed_held_until_us;

    int stop_waker;
    _Atomic int64_t stopped_at_us;
    _Atomic int64_t waiting_until_us; /* When the thread's present wait ends; see wire_is_stuck. */

    bool starts_midframe; /* The buffer may begin inside a frame, because input was dropped. */
    size_t length;
    uint8_t input[NP_MAX_REPLY];
};

void wire_init(struct wire *wire);
void wire_free(struct wire *wire);

/* A failure is explained in `loss`. */
enum port_outcome wire_open(struct wire *wire, const char *name);
bool wire_is_open(const struct wire *wire);
void wire_close(struct wire *wire, const char *reason);

/* True while a network port is open, but between two connections. */
bool wire_is_disconnected(const struct wire *wire);

/* Waits for the deadline or until `waker` is woken, which it clears. Meanwhile it collects input,
 * closes a port that has gone, and ends or renews a connection. It may return early. */
void wire_idle(struct wire *wire, int waker, int64_t deadline_us);
/* When the next request may go out. */
int64_t wire_free_at(const struct wire *wire);
/* When no late reply can come any more. */
int64_t wire_settled_at(const struct wire *wire);

/* Ends all waits, each after the grace that wire_wait was given. */
void wire_stop(struct wire *wire);
bool wire_is_stopping(const struct wire *wire);
/* True if the thread has not come back to the wire for 30 s, so that its codec must hang. */
bool wire_is_stuck(const struct wire *wire);

/* ---- For the exchange ----------------------------------------------------------------------- */

enum wire_event { WIRE_READY, WIRE_DEADLINE, WIRE_ABORTED };

/* Waits for poll() `events` on the port; with POLLIN, adds what has arrived to the buffer. The
 * wait outlasts a stop by `grace_us`. */
enum wire_event wire_wait(struct wire *wire, short events, int64_t deadline_us, int64_t grace_us);
void wire_consume(struct wire *wire, size_t count);
/* The matcher's verdict on the start of the input. Its length is 0 only if more input is needed. */
np_match wire_judge(const struct wire *wire, const np_exchange *exchange);
/* The descriptor has failed with `cause`: leaves the wire disconnected or closed. */
void wire_lose(struct wire *wire, int cause);
void wire_disconnect(struct wire *wire);
/* Closes the wire if no new connection can be made. Unless it `outlasts_stop`, wire_stop breaks it
 * off and leaves the wire disconnected, so that a last write can still connect. */
void wire_reconnect(struct wire *wire, bool outlasts_stop);
/* The connection is not idle before then. */
void wire_keep_connection(struct wire *wire, int64_t until_us);

#endif
