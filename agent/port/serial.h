/* Serial ports: through libserialport where it knows the node, else through termios. The library
 * does not know ptys, nor nodes that a container has renamed. */
#ifndef AGENT_PORT_SERIAL_H
#define AGENT_PORT_SERIAL_H

#include "agent/port/line.h"

struct serial {
    struct sp_port *library_port; /* NULL unless libserialport has opened it. */
    bool rs485, rs485_warning_logged;
};

/* Returns a descriptor that no other program can have, or -1 with errno set. */
int serial_open(struct serial *serial, const char *name);
/* Sets the line, and reads back into `actual` what the kernel has made of it. False, with errno
 * set, if the port does not respond. */
bool serial_configure(struct serial *serial, int fd, const struct line *line, struct line *actual);
void serial_close(struct serial *serial, int fd);

#endif
