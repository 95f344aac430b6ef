#include "agent/system/tcp.h"

#include "agent/system/clock.h"
#include "agent/system/thread.h"
#include "core/base/memory.h"

#include <errno.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* getaddrinfo cannot be interrupted, so it runs on a thread that the caller can leave behind. */
struct lookup {
    atomic_int owners;
    int finished; /* A waker. */
    char *host, *port;
    atomic_int status;
    struct addrinfo *addresses;
};

static void release_lookup(struct lookup *lookup) {
    if (atomic_fetch_sub(&lookup->owners, 1) == 1) {
        if (lookup->addresses) {
            freeaddrinfo(lookup->addresses);
        }
        close(lookup->finished);
        free(lookup->host);
        free(lookup->port);
        free(lookup);
    }
}

static void *look_up(void *argument) {
    struct lookup *lookup = argument;
    struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV};
    lookup->status = getaddrinfo(lookup->host, lookup->port, &hints, &lookup->addresses);
    waker_wake(lookup->finished);
    release_lookup(lookup);
    return NULL;
}

static bool becomes_ready(int fd, short events, int cancel, int64_t deadline_us) {
    struct pollfd watched[] = {{fd, events, 0}, {cancel, POLLIN, 0}};
    poll_until(watched, 2, deadline_us);
    return watched[0].revents != 0;
}

/* Returns the socket, or minus errno. */
static int connect_to(const struct addrinfo *address, int64_t timeout_us, int cancel) {
    int fd = socket(address->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0) {
        return -errno;
    }
    int cause = connect(fd, address->ai_addr, address->ai_addrlen) == 0 ? 0 : errno;
    if (cause == EINPROGRESS) {
        cause = ETIMEDOUT;
        if (becomes_ready(fd, POLLOUT, cancel, monotonic_us() + timeout_us)) {
            getsockopt(fd, SOL_SOCKET, SO_ERROR, &cause, &(socklen_t){sizeof cause});
        }
    }
    if (cause != 0) {
        close(fd);
        return -cause;
    }
    setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    return fd;
}

int tcp_connect(const char *host, const char *port, int64_t timeout_us, int cancel,
                struct text *error) {
    struct lookup *lookup = xcalloc(1, sizeof *lookup);
    lookup->owners = 2;
    lookup->finished = waker_open();
    lookup->host = xstrdup(host);
    lookup->port = xstrdup(port);
    pthread_detach(thread_start("lookup", look_up, lookup));

    int fd = TCP_UNKNOWN_HOST;
    int status = becomes_ready(lookup->finished, POLLIN, cancel, NEVER) ? lookup->status : EAI_INTR;
    if (status != 0) {
        text_printf(error, "cannot find %s: %s", host, gai_strerror(status));
    } else {
        for (struct addrinfo *next = lookup->addresses; next && fd < 0; next = next->ai_next) {
            fd = connect_to(next, timeout_us, cancel);
        }
        if (fd < 0) {
            text_append(error, strerror(-fd));
            fd = TCP_UNREACHABLE;
        }
    }
    release_lookup(lookup);
    return fd;
}
