#include "agent/port/network.h"

#include "agent/system/clock.h"
#include "agent/system/tcp.h"

#include <errno.h>
#include <linux/sockios.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/un.h>
#include <unistd.h>

static const int64_t connect_timeout_us = 3 * SECOND_US;

static void set_option(int fd, int level, int option, int value) {
    setsockopt(fd, level, option, &value, sizeof value);
}

/* With a second client, a server drops the first or mixes their replies. There is no node to lock,
 * so the lock is the name of an abstract socket, which is freed when its process ends. */
bool network_lock(const struct port_endpoint *endpoint, int *lock) {
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    snprintf(address.sun_path + 1, sizeof address.sun_path - 1, "ninepin/port/%s/%.80s",
             endpoint->service, endpoint->host);
    *lock = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    return bind(*lock, (struct sockaddr *)&address, sizeof address) == 0 || errno != EADDRINUSE;
}

int network_connect(const struct port_endpoint *endpoint, int cancel, struct text *error) {
    int fd = tcp_connect(endpoint->host, endpoint->service, connect_timeout_us, cancel, error);
    if (fd == TCP_UNREACHABLE) {
        text_append(error, "; check the serial server's power, address and port");
    }
    if (fd < 0) {
        return -1;
    }
    /* Finds a server that rebooted while nothing was being asked. */
    set_option(fd, SOL_SOCKET, SO_KEEPALIVE, 1);
    set_option(fd, IPPROTO_TCP, TCP_KEEPIDLE, 15);
    set_option(fd, IPPROTO_TCP, TCP_KEEPINTVL, 5);
    set_option(fd, IPPROTO_TCP, TCP_KEEPCNT, 3);
    return fd;
}

size_t network_unacknowledged(int fd) {
    int count = 0;
    return ioctl(fd, SIOCOUTQ, &count) == 0 ? (size_t)count : 0;
}

void network_disconnect(int fd) {
    struct linger reset = {.l_onoff = network_unacknowledged(fd) > 0, .l_linger = 0};
    setsockopt(fd, SOL_SOCKET, SO_LINGER, &reset, sizeof reset);
    close(fd);
}
