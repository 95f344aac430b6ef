#include "agent/http/clients.h"
#include "agent/http/http.h"
#include "agent/http/peers.h"
#include "agent/http/view/metrics.h"
#include "agent/http/view/page.h"
#include "agent/system/clock.h"

#include <errno.h>
#include <microhttpd.h>
#include <netdb.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { REQUEST_MEMORY = 16 * 1024 };
static const int64_t retry_us = 5 * SECOND_US;

struct http {
    struct http_source source;
    struct site_status *site;
    char *host;
    int port;
    struct network *peers;
    size_t peer_count;
    struct MHD_Daemon *daemon; /* NULL while the address cannot be had. */
    int64_t listen_at_us;
    struct clients clients;
};

static int socket_of(struct MHD_Connection *connection) {
    return MHD_get_connection_info(connection, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd;
}

/* ---- Answers -------------------------------------------------------------------------------- */

static const char plain_text[] = "text/plain; charset=utf-8";

static const unsigned char style[] = {
#include "assets/style.css.inc"
};
static const unsigned char script[] = {
#include "assets/refresh.js.inc"
};
static const unsigned char icon[] = {
#include "assets/icon.svg.inc"
};

static const struct asset {
    const char *path, *type;
    const unsigned char *bytes;
    size_t size;
} assets[] = {
    {"/style.css", "text/css; charset=utf-8", style, sizeof style},
    {"/refresh.js", "text/javascript; charset=utf-8", script, sizeof script},
    {"/icon.svg", "image/svg+xml", icon, sizeof icon},
};

struct response {
    unsigned status;
    const char *type;
    struct text body;
};

static struct diagnostics diagnose(const struct http *http) {
    struct text json = {0};
    text_append(&json, "{");
    http->source.diagnose(http->source.context, &json);
    text_append(&json, "}");
    return diagnostics_split(text_release(&json));
}

static void answer_page(const struct http *http, struct MHD_Connection *connection,
                        struct response *response) {
    const char *number = MHD_lookup_connection_value(connection, MHD_GET_ARGUMENT_KIND, "page");
    struct text details = {0};
    bool well = http->source.is_well(http->source.context, &details);
    struct diagnostics diagnostics = diagnose(http);
    page_render(http->site, &diagnostics, well ? NULL : text_string(&details),
                number ? strtoul(number, NULL, 10) : 1, &response->body);
    response->type = "text/html; charset=utf-8";
    diagnostics_free(&diagnostics);
    text_free(&details);
}

static void answer_metrics(const struct http *http, struct response *response) {
    struct diagnostics diagnostics = diagnose(http);
    metrics_render(http->site, &diagnostics, &response->body);
    response->type = "text/plain; version=0.0.4; charset=utf-8";
    diagnostics_free(&diagnostics);
}

static void answer_check(const struct http *http, bool (*check)(void *context, struct text *reason),
                         struct response *response) {
    bool well = check(http->source.context, &response->body);
    response->status = well ? MHD_HTTP_OK : MHD_HTTP_SERVICE_UNAVAILABLE;
    text_append(&response->body, well ? "ok\n" : "\n");
}

static void answer_asset(const char *path, struct response *response) {
    for (size_t i = 0; i < NP_COUNT(assets); i++) {
        if (strcmp(path, assets[i].path) == 0) {
            response->type = assets[i].type;
            text_append_bytes(&response->body, assets[i].bytes, assets[i].size);
            return;
        }
    }
    response->status = MHD_HTTP_NOT_FOUND;
    text_append(&response->body, "Not found. There are /, /metrics, /healthz and /livez.\n");
}

static enum MHD_Result send_response(struct MHD_Connection *connection, struct response *response) {
    const char *const headers[][2] = {
        {"Content-Type", response->type},
        {"Content-Security-Policy",
         "default-src 'none'; style-src 'self'; script-src 'self'; connect-src 'self'; "
         "img-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'self'"},
        {"X-Content-Type-Options", "nosniff"},
        {"Referrer-Policy", "no-referrer"},
        {"Cache-Control", "no-store"},
        {"Allow", "GET, HEAD"},
    };
    struct MHD_Response *queued = MHD_create_response_from_buffer(
        response->body.length, response->body.chars, MHD_RESPMEM_MUST_FREE);
    if (!queued) {
        text_free(&response->body);
        return MHD_NO;
    }
    for (size_t i = 0; i < NP_COUNT(headers); i++) {
        MHD_add_response_header(queued, headers[i][0], headers[i][1]);
    }
    enum MHD_Result result = MHD_queue_response(connection, response->status, queued);
    MHD_destroy_response(queued);
    return result;
}

/* It answers as soon as the headers are in, so no body is ever read and no connection is kept. */
static enum MHD_Result handle(void *context, struct MHD_Connection *connection, const char *path,
                              const char *method, const char *version, const char *upload,
                              size_t *upload_size, void **request) {
    (void)version, (void)upload, (void)upload_size, (void)request;
    struct http *http = context;
    struct response response = {.status = MHD_HTTP_OK, .type = plain_text};
    const struct sockaddr *peer =
        MHD_get_connection_info(connection, MHD_CONNECTION_INFO_CLIENT_ADDRESS)->client_addr;
    if (!peers_include(http->peers, http->peer_count, peer)) {
        response.status = MHD_HTTP_FORBIDDEN;
        text_append(&response.body, "Your address is not among the `peers` of this server.\n");
    } else if (strcmp(method, "GET") != 0 && strcmp(method, "HEAD") != 0) {
        response.status = MHD_HTTP_METHOD_NOT_ALLOWED;
        text_append(&response.body, "This server is read-only.\n");
    } else if (strcmp(path, "/") == 0) {
        answer_page(http, connection, &response);
    } else if (strcmp(path, "/metrics") == 0) {
        answer_metrics(http, &response);
    } else if (strcmp(path, "/healthz") == 0) {
        answer_check(http, http->source.is_well, &response);
    } else if (strcmp(path, "/livez") == 0) {
        answer_check(http, http->source.is_alive, &response);
    } else {
        answer_asset(path, &response);
    }
    clients_begin_answer(&http->clients, socket_of(connection));
    return send_response(connection, &response);
}

/* ---- Listening ------------------------------------------------------------------------------ */

static void note_connection(void *context, struct MHD_Connection *connection, void **own,
                            enum MHD_ConnectionNotificationCode change) {
    (void)own;
    struct http *http = context;
    if (change == MHD_CONNECTION_NOTIFY_STARTED) {
        clients_add(&http->clients, socket_of(connection));
    } else {
        clients_remove(&http->clients, socket_of(connection));
    }
}

/* The library would open the socket, but not tell why it cannot. Sets errno. */
static int open_listener(const struct http *http) {
    struct addrinfo wanted = {.ai_flags = AI_NUMERICHOST | AI_NUMERICSERV,
                              .ai_socktype = SOCK_STREAM};
    struct addrinfo *address;
    char service[8];
    snprintf(service, sizeof service, "%d", http->port);
    if (getaddrinfo(http->host, service, &wanted, &address) != 0) {
        errno = EADDRNOTAVAIL;
        return -1;
    }
    int fd = socket(address->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    bool listening =
        fd >= 0 && setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int)) == 0 &&
        bind(fd, address->ai_addr, address->ai_addrlen) == 0 && listen(fd, MAX_CLIENTS) == 0;
    int cause = errno;
    freeaddrinfo(address);
    if (fd >= 0 && !listening) {
        close(fd);
    }
    errno = cause;
    return listening ? fd : -1;
}

/* Readings matter more than the page, and at boot the address may not be up yet: a failure is
 * tried again. Sets errno. */
static void try_listening(struct http *http) {
    int fd = open_listener(http);
    if (fd >= 0) {
        http->daemon = MHD_start_daemon(MHD_USE_EPOLL, 0, NULL, NULL, handle, http,
                                        MHD_OPTION_LISTEN_SOCKET, fd, MHD_OPTION_CONNECTION_LIMIT,
                                        (unsigned)MAX_CLIENTS, MHD_OPTION_NOTIFY_CONNECTION,
                                        note_connection, http, MHD_OPTION_CONNECTION_MEMORY_LIMIT,
                                        (size_t)REQUEST_MEMORY, MHD_OPTION_END);
    }
    if (http->daemon) {
        bool ipv6 = strchr(http->host, ':');
        http->source.log(LOG_LEVEL_INFO, "the status page is at http://%s%s%s:%d/", ipv6 ? "[" : "",
                         http->host, ipv6 ? "]" : "", http->port);
    }
    http->listen_at_us = monotonic_us() + retry_us;
}

static void stop_listening(struct http *http) {
    if (http->daemon) {
        MHD_stop_daemon(http->daemon);
        http->daemon = NULL;
    }
}

static int64_t serve(struct http *http, int *fd) {
    if (!http->daemon && monotonic_us() >= http->listen_at_us) {
        try_listening(http);
    }
    if (!http->daemon) {
        *fd = -1;
        return http->listen_at_us;
    }
    bool was_full = http->clients.count == MAX_CLIENTS;
    MHD_run(http->daemon);
    /* The library listens again only at the start of its next run, and does not ask for one. */
    if (was_full && http->clients.count < MAX_CLIENTS) {
        MHD_run(http->daemon);
    }
    int64_t due_us = clients_drop_overdue(&http->clients);
    *fd = MHD_get_daemon_info(http->daemon, MHD_DAEMON_INFO_EPOLL_FD)->epoll_fd;
    MHD_UNSIGNED_LONG_LONG wait_ms;
    return MHD_get_timeout(http->daemon, &wait_ms) == MHD_YES
               ? earlier(due_us, monotonic_us() + (int64_t)wait_ms * MILLISECOND_US)
               : due_us;
}

/* ---- The module ----------------------------------------------------------------------------- */

static struct http *start(const char *site, struct http_source source) {
    struct http *http = xcalloc(1, sizeof *http);
    http->source = source;
    http->site = site_status_new(site);
    return http;
}

static void stop(struct http *http) {
    stop_listening(http);
    site_status_free(http->site);
    free(http->host);
    free(http->peers);
    free(http);
}

static bool configure(struct http *http, const struct config *config, struct text *reason) {
    site_status_configure(http->site, config->devices, config->device_count);
    http->peer_count = config->http_peer_count;
    free(http->peers);
    http->peers = xcalloc(http->peer_count, sizeof *http->peers);
    for (size_t i = 0; i < http->peer_count; i++) {
        http->peers[i] = config->http_peers[i];
    }
    if (!http->daemon || http->port != config->http_port ||
        strcmp(http->host, config->http_host) != 0) {
        stop_listening(http);
        free(http->host);
        http->host = xstrdup(config->http_host);
        http->port = config->http_port;
        try_listening(http);
    }
    if (!http->daemon) {
        text_printf(reason, "the status page cannot listen on %s port %d: %s; it keeps trying",
                    http->host, http->port, strerror(errno));
    }
    return http->daemon != NULL;
}

static void observe(struct http *http, const struct report *report) {
    site_status_observe(http->site, report);
}

const struct http_module ninepin_http = {NINEPIN_VERSION, start, stop, configure, observe, serve};
