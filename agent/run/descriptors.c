#include "agent/run/descriptors.h"

#include "agent/http/clients.h"
#include "agent/port/name.h"

#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>

enum {
    PER_SERIAL_PORT = 3,  /* The port and its bus's two wakers. */
    PER_NETWORK_PORT = 5, /* Also its lock, and a waker while its name is looked up. */
    PER_BROKER = 8,       /* Sockets, wakers and a name look-up. */
    FIXED = 32,           /* The outbox, the local sockets, and files being read. */
};

static int in_order(const void *a, const void *b) {
    return strcmp(*(const char *const *)a, *(const char *const *)b);
}

/* Returns how many ports there are, and adds their descriptors to `needed`. */
static size_t count_ports(const struct config *config, size_t *needed) {
    const char **names = xcalloc(config->device_count, sizeof *names);
    for (size_t i = 0; i < config->device_count; i++) {
        names[i] = config->devices[i]->settings.port;
    }
    qsort(names, config->device_count, sizeof *names, in_order);
    size_t count = 0;
    for (size_t i = 0; i < config->device_count; i++) {
        if (i == 0 || strcmp(names[i - 1], names[i]) != 0) {
            count++;
            *needed += port_kind_of(names[i]) == PORT_SERIAL ? PER_SERIAL_PORT : PER_NETWORK_PORT;
        }
    }
    free(names);
    return count;
}

bool descriptors_suffice(const struct config *config, struct text *reason) {
    size_t needed =
        FIXED + config->broker_count * PER_BROKER + (config->http_host ? MAX_CLIENTS : 0);
    size_t ports = count_ports(config, &needed);
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) != 0 || needed <= limit.rlim_cur) {
        return true;
    }
    text_printf(reason,
                "%zu ports need %zu open files, but the limit is %ju; raise it with LimitNOFILE= "
                "in the unit, `ulimits` in a compose file, or `ulimit -n`",
                ports, needed, (uintmax_t)limit.rlim_cur);
    return false;
}
