/* An open port of any kind: one non-blocking descriptor. */
#ifndef AGENT_PORT_PORT_H
#define AGENT_PORT_PORT_H

#include "agent/port/name.h"
#include "agent/port/rfc2217.h"
#include "agent/port/serial.h"

#include <stdint.h>
#include <sys/types.h>

enum port_outcome { PORT_OPENED, PORT_IN_USE, PORT_FAILED };

struct port {
    bool is_open;
    int fd; /* -1 while the port is closed, or a network port is between two connections. */
    enum port_kind kind;
    struct line line;   /* As last configured; zeroed for each new descriptor. */
    struct line actual; /* The same, as the kernel or an RFC 2217 server reports it. */

    struct serial serial;

    int lock; /* Of a network port; see network_lock. */
    struct rfc2217 telnet;
    size_t undelivered; /* Bytes that were written, but that the server closed before taking. */
};

/* Locks the port against other programs. A connection is given up once the descriptor `cancel` is
 * readable. */
enum port_outcome port_open(struct port *port, const char *name, int cancel, struct text *error);
void port_close(struct port *port);
/* These end and renew a network port's connection. The port stays open and locked in between. */
void port_disconnect(struct port *port);
bool port_connect(struct port *port, const char *name, int cancel, struct text *error);
/* How it was opened, for the log. */
const char *port_driver(const struct port *port);

/* Does nothing if `line` is in force. False if a local port lacks its speed, data bits or parity:
 * a request could then arrive as another. */
bool port_configure(struct port *port, const struct line *line, struct text *error);
/* True if a setting is known not to be in force, which it then appends to `text`. */
bool port_describe_mismatch(const struct port *port, struct text *text);

/* Both return a count, which may be 0, or -1 with errno set if the descriptor is lost. */
ssize_t port_read(struct port *port, uint8_t *bytes, size_t capacity);
ssize_t port_write(struct port *port, const uint8_t *bytes, size_t length);

/* False while RTS/CTS is on and the instrument is known to hold CTS low. */
bool port_clear_to_send(const struct port *port);
bool port_all_sent(const struct port *port);
/* Makes sure that a stuck request cannot reach the instrument later. False if only closing can. */
bool port_drop_unsent(struct port *port);

#endif
