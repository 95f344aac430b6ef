#include "agent/uplink/mqtt/probe.h"

#include "agent/system/clock.h"
#include "agent/system/tcp.h"
#include "agent/system/thread.h"
#include "agent/uplink/mqtt/tls.h"
#include "core/base/memory.h"

#include <netdb.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static const int64_t timeout_us = 5 * SECOND_US;

/* An IPv6 address loses its brackets. The caller frees it. */
static char *bare_host(const struct url *url) {
    const char *host = url->host + (url->host[0] == '[');
    return xstrndup(host, strcspn(host, "]"));
}

static int connect_to(const struct url *url, int cancel, struct text *error) {
    char port[12];
    snprintf(port, sizeof port, "%d", url->port);
    char *host = bare_host(url);
    int socket = tcp_connect(host, port, timeout_us, cancel, error);
    free(host);
    return socket;
}

/* The broker never speaks first, so all that comes is the proxy's answer. */
static bool open_tunnel(int socket, const struct url *url, int cancel, struct text *error) {
    dprintf(socket, "CONNECT %s:%d HTTP/1.1\r\nHost: %s:%d\r\n\r\n", url->host, url->port,
            url->host, url->port);
    char answer[4096] = "";
    int64_t deadline_us = monotonic_us() + timeout_us;
    for (size_t length = 0; !strstr(answer, "\r\n\r\n");) {
        struct pollfd watched[] = {{socket, POLLIN, 0}, {cancel, POLLIN, 0}};
        poll_until(watched, 2, deadline_us);
        ssize_t count = read(socket, answer + length, sizeof answer - 1 - length);
        if (count <= 0) {
            break;
        }
        length += (size_t)count;
    }
    const char *status = strncmp(answer, "HTTP/", 5) == 0 ? strchr(answer, ' ') : NULL;
    long code = status ? strtol(status, NULL, 10) : 0;
    if (code == 0) {
        text_append(error, "it gives no HTTP answer");
    } else if (code == 407) {
        text_append(error, "it wants a login (HTTP 407), which Ninepin cannot give");
    } else if (code != 200) {
        text_printf(error, "it will not connect to %s:%d (HTTP %ld)", url->host, url->port, code);
    }
    return code == 200;
}

/* Returns a socket that leads to the broker, or a negative number. */
static int reach(const struct broker_settings *broker, const struct url *url, int cancel,
                 struct text *error) {
    if (!broker->proxy) {
        return connect_to(url, cancel, error);
    }
    struct url proxy = {0};
    struct text cause = {0};
    url_parse_authority(broker->proxy, &proxy);
    int socket = connect_to(&proxy, cancel, &cause);
    if (socket >= 0 && !open_tunnel(socket, url, cancel, &cause)) {
        close(socket);
        socket = -1;
    }
    if (socket < 0) {
        text_printf(error, "proxy %s: %s", broker->proxy, text_string(&cause));
    }
    text_free(&cause);
    return socket;
}

bool probe_address(const struct broker_settings *broker, const struct url *url, int cancel,
                   struct text *address, struct text *error) {
    int socket = reach(broker, url, cancel, error);
    if (socket < 0) {
        return false;
    }
    struct sockaddr_storage peer;
    socklen_t size = sizeof peer;
    char host[NI_MAXHOST];
    char port[NI_MAXSERV];
    bool known = getpeername(socket, (struct sockaddr *)&peer, &size) == 0 &&
                 getnameinfo((struct sockaddr *)&peer, size, host, sizeof host, port, sizeof port,
                             NI_NUMERICHOST | NI_NUMERICSERV) == 0;
    close(socket);
    if (known) {
        text_printf(address, strchr(host, ':') ? "[%s]:%s" : "%s:%s", host, port);
    } else {
        text_append(error, "the connection was reset at once");
    }
    return known;
}

void probe_tls(const struct broker_settings *broker, const struct url *url, int cancel,
               struct text *error) {
    const struct tls *tls = installed_module(TLS_MODULE, "ninepin_tls", error);
    int socket = tls ? reach(broker, url, cancel, error) : -1;
    if (socket < 0) {
        return;
    }
    struct tls_settings settings = {broker->ca_file, broker->cert_file, broker->key_file,
                                    broker->alpn};
    char *host = bare_host(url);
    size_t length = error->length;
    tls->explain(socket, host, &settings, cancel, error);
    if (error->length == length && url->host[0] == '[') {
        text_append(error, "the Paho library cannot verify a certificate for an IPv6 address; "
                           "give the broker a host name");
    }
    free(host);
    close(socket);
}
