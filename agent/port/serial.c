#include "agent/port/serial.h"

#include "agent/port/tty.h"
#include "agent/system/log.h"

#include <errno.h>
#include <fcntl.h>
#include <libserialport.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

static bool lock(int fd) {
    return flock(fd, LOCK_EX | LOCK_NB) == 0;
}

/* Returns libserialport's descriptor in place of `fd`, if the library takes the node. */
static int reopen_by_library(struct serial *serial, int fd, const char *name) {
    char *node = realpath(name, NULL);
    struct sp_port *library_port = NULL;
    if (node && sp_get_port_by_name(node, &library_port) == SP_OK) {
        flock(fd, LOCK_UN); /* Newer versions take the lock themselves. */
        if (sp_open(library_port, SP_MODE_READ_WRITE) == SP_OK) {
            close(fd);
            sp_get_port_handle(library_port, &fd);
            fcntl(fd, F_SETFD, FD_CLOEXEC);
            serial->library_port = library_port;
        } else {
            sp_close(library_port);
            sp_free_port(library_port);
        }
    }
    free(node);
    return fd;
}

static void close_descriptor(struct serial *serial, int fd) {
    if (serial->library_port) {
        sp_close(serial->library_port);
        sp_free_port(serial->library_port);
        serial->library_port = NULL;
    } else {
        close(fd);
    }
}

int serial_open(struct serial *serial, const char *name) {
    *serial = (struct serial){0};
    /* The lock is tried first on a plain descriptor: sp_open would change a line that is in use. */
    int fd = open(name, O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    if (fd < 0) {
        return -1;
    }
    if (isatty(fd) && lock(fd)) {
        fd = reopen_by_library(serial, fd, name);
        if (lock(fd)) {
            /* A pty would stay exclusive after a crash, for as long as its master is open. */
            tty_set_exclusive(fd, !tty_is_pseudo(fd));
            tty_ask_low_latency(fd);
            return fd;
        }
    }
    int cause = errno;
    close_descriptor(serial, fd);
    errno = cause;
    return -1;
}

/* Flow control is left to termios: the library puts CRTSCTS into the wrong field. */
static bool configure_by_library(struct sp_port *port, const struct line *line) {
    enum sp_parity parity = line->parity == 'E' ? SP_PARITY_EVEN : SP_PARITY_ODD;
    struct sp_port_config *config = NULL;
    if (sp_new_config(&config) != SP_OK) {
        return false;
    }
    sp_set_config_baudrate(config, (int)line->baud);
    sp_set_config_bits(config, line->data_bits);
    sp_set_config_parity(config, line->parity == 'N' ? SP_PARITY_NONE : parity);
    sp_set_config_stopbits(config, line->stop_bits);
    errno = EINVAL;
    bool done = sp_set_config(port, config) == SP_OK;
    sp_free_config(config);
    return done;
}

static void set_rs485(struct serial *serial, int fd, bool on) {
    if (on != serial->rs485 && !tty_set_rs485(fd, on) && on && !serial->rs485_warning_logged) {
        serial->rs485_warning_logged = true;
        log_warning("rs485 = true has no effect: the port has no kernel RS-485 mode (%s); most USB "
                    "adapters switch direction by themselves",
                    strerror(errno));
    }
    serial->rs485 = on;
}

bool serial_configure(struct serial *serial, int fd, const struct line *line, struct line *actual) {
    /* A pty needs neither parity nor short characters, and may fail when asked for them. */
    bool pseudo = tty_is_pseudo(fd);
    *actual = *line;
    if (pseudo) {
        actual->data_bits = 8;
        actual->parity = 'N';
    }
    set_rs485(serial, fd, line->rs485);
    /* The library gives up at a setting that the port lacks. termios sets all the others, and the
     * read-back then shows which one it is. */
    bool set = (serial->library_port && configure_by_library(serial->library_port, actual)) ||
               tty_set_speed_and_framing(fd, actual);
    if (!set || !tty_make_raw(fd, line)) {
        return false;
    }
    tty_set_signals(fd, line);
    bool known = tty_read_back(fd, actual);
    if (pseudo) {
        actual->data_bits = line->data_bits;
        actual->parity = line->parity;
    }
    return known;
}

void serial_close(struct serial *serial, int fd) {
    /* Otherwise close() would wait half a minute for a CTS that never rises. */
    if (tty_has_unsent(fd)) {
        tty_drop_output(fd);
    }
    tty_set_exclusive(fd, false);
    close_descriptor(serial, fd);
}
