/* The configuration file, validated and with its defaults filled in. */
#ifndef AGENT_CONFIG_CONFIG_H
#define AGENT_CONFIG_CONFIG_H

#include "agent/config/broker_settings.h"
#include "agent/instrument/instrument.h"

#define CONFIG_DEFAULT_PATH "/etc/ninepin/ninepin.conf"
#define CONFIG_COMMAND_LINE "command line" /* The "file" in the messages of config_load_device. */

/* A range of IP addresses. IPv4 is in its mapped form, ::ffff:a.b.c.d. */
struct network {
    uint8_t address[16];
    unsigned prefix_bits;
};

struct config {
    const char *site, *state_dir;
    const char *timezone;    /* NULL: the system's. */
    const char **codec_dirs; /* Ends with NULL. */
    int64_t outbox_max_bytes;
    const char *http_host; /* A numeric address; NULL: listen on nothing. */
    int http_port;
    struct network *http_peers; /* Who is served. None: everybody. */
    size_t http_peer_count;
    int64_t diagnostics_interval_us;

    struct broker_settings *brokers;
    size_t broker_count;
    /* Configured and declared. Whoever takes one over leaves NULL in its place. */
    struct instrument **devices;
    size_t device_count;

    struct arena arena;
};

/* Opens no port and no connection. Appends one `file:line: ...` line for each fault and warning to
 * `messages`, and returns NULL if there was a fault. */
struct config *config_load(const char *path, struct text *messages);
/* The same for a configuration that is not in a file yet. Relative paths start beside `path`. */
struct config *config_load_text(const char *path, const char *content, struct text *messages);
/* The same for one device alone, named "device". `keys` are spelled as in a file. */
struct config *config_load_device(const char *keys, struct text *messages);
/* The caller owns the device from now on. */
struct instrument *config_take_device(struct config *config, size_t index);
void config_free(struct config *config); /* Takes NULL. */

#endif
