#include "agent/config/config.h"

#include "agent/config/broker.h"
#include "agent/config/device.h"
#include "agent/config/files.h"
#include "agent/config/http.h"
#include "agent/system/clock.h"

#include <errno.h>
#include <malloc.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

enum { MEGABYTE = 1024 * 1024, DEFAULT_OUTBOX_MB = 64, MAX_CODEC_DIRS = 32 };

static const char *absolute_variable(const char *name) {
    const char *value = getenv(name);
    return value && value[0] == '/' ? value : NULL;
}

static const char *default_state_dir(struct arena *arena) {
    /* systemd separates several with colons. */
    char *managed = arena_strdup(arena, absolute_variable("STATE_DIRECTORY"));
    if (managed) {
        *strchrnul(managed, ':') = '\0';
        return managed;
    }
    const char *xdg = absolute_variable("XDG_STATE_HOME");
    const char *home = absolute_variable("HOME");
    if (xdg) {
        return file_within(xdg, "ninepin", arena);
    }
    return home ? file_within(home, ".local/state/ninepin", arena) : "/var/lib/ninepin";
}

static void read_state_dir(np_options *root, struct config *config) {
    struct stat status;
    if (!options_path(root, "state_dir", &config->state_dir)) {
        config->state_dir = default_state_dir(&config->arena);
    } else if (stat(config->state_dir, &status) == 0 && !S_ISDIR(status.st_mode)) {
        options_warn(root, "state_dir", "`state_dir` %s is not a directory: nothing can be stored",
                     config->state_dir);
    }
}

/* The C library takes a zone that it cannot find for UTC, without a word. */
static void read_timezone(np_options *root, struct config *config) {
    if (!options_line(root, "timezone", &config->timezone) ||
        strcmp(config->timezone, "UTC") == 0) {
        return;
    }
    const char *zones = absolute_variable("TZDIR") ? getenv("TZDIR") : "/usr/share/zoneinfo";
    struct text zone = {0};
    if (file_read(file_within(zones, config->timezone, &config->arena), &zone) ||
        strncmp(text_string(&zone), "TZif", 4) != 0) {
        root->complain(root, "timezone",
                       "unknown `timezone` \"%.64s\"; allowed: a name from %s, such as "
                       "\"Europe/Prague\"",
                       config->timezone, zones);
    }
    text_free(&zone);
}

static void read_codec_dirs(np_options *root, struct config *config) {
    size_t count = options_count(root, "codec_dirs", MAX_CODEC_DIRS, "folders");
    config->codec_dirs = arena_alloc(&config->arena, (count + 1) * sizeof *config->codec_dirs);
    for (size_t i = 0, kept = 0; i < count; i++) {
        np_options *item = options_item(root, "codec_dirs", i);
        const char *path;
        struct stat status;
        if (!options_path(item, NULL, &path)) {
            continue;
        }
        int cause = stat(path, &status) != 0 ? errno : S_ISDIR(status.st_mode) ? 0 : ENOTDIR;
        if (cause) {
            item->complain(item, NULL, "cannot use %s in `codec_dirs`: %s", path, strerror(cause));
        } else {
            config->codec_dirs[kept++] = path;
        }
    }
}

static void read_outbox(np_options *root, struct config *config) {
    np_options *outbox = root->child(root, "outbox");
    double megabytes = DEFAULT_OUTBOX_MB;
    if (outbox) {
        outbox->number(outbox, "max_mb", 0.1, MEGABYTE, &megabytes);
    }
    config->outbox_max_bytes = llround(megabytes * MEGABYTE);
}

/* A site that publishes only changes wants little traffic, and diagnostics would be most of it. */
static void read_diagnostics_interval(np_options *root, struct config *config) {
    bool only_changes = config->device_count > 0;
    for (size_t i = 0; i < config->device_count; i++) {
        only_changes &= config->devices[i]->settings.publish_on_change;
    }
    config->diagnostics_interval_us = (only_changes ? 300 : 10) * SECOND_US;
    options_seconds(root, "diagnostics_interval", 1, 86400, &config->diagnostics_interval_us);
}

static void read_config(const struct source *source, struct sources *sources,
                        struct config *config) {
    np_options *root = options_open(source, &sources->faults);
    options_keep_in(root, &config->arena);
    config->site = "";
    if (options_require(root, "site", "\"lab\"")) {
        options_name(root, "site", &config->site);
    }
    brokers_read(root, config);
    read_state_dir(root, config);
    read_timezone(root, config);
    read_codec_dirs(root, config);
    read_outbox(root, config);
    http_read(root, config);
    devices_read(root, sources, config);
    read_diagnostics_interval(root, config);
    options_close(root, REPORT_UNKNOWN_KEYS);
}

/* Frees `sources`. */
static struct config *load(const struct source *source, struct sources *sources,
                           struct text *messages) {
    struct config *config = xcalloc(1, sizeof *config);
    if (source->unreadable) {
        fault_at(&sources->faults, (struct place){source->path, 0},
                 "cannot read the configuration: %s", source->unreadable);
    } else if (source->root) {
        read_config(source, sources, config);
    }
    if (faults_any(&sources->faults)) {
        config_free(config);
        config = NULL;
    }
    faults_flush(&sources->faults, messages);
    sources_free(sources);
    malloc_trim(0); /* The parsed file was several times the size of what stays. */
    return config;
}

struct config *config_load(const char *path, struct text *messages) {
    struct sources sources = {0};
    return load(source_load(&sources, path), &sources, messages);
}

struct config *config_load_text(const char *path, const char *content, struct text *messages) {
    struct sources sources = {0};
    return load(source_from_text(&sources, path, content), &sources, messages);
}

struct config *config_load_device(const char *keys, struct text *messages) {
    struct text content = {0};
    text_printf(&content, "site = \"local\"; devices = ( { name = \"device\"; %s } );", keys);
    struct config *config = config_load_text(CONFIG_COMMAND_LINE, content.chars, messages);
    text_free(&content);
    return config;
}

struct instrument *config_take_device(struct config *config, size_t index) {
    struct instrument *instrument = config->devices[index];
    config->devices[index] = NULL;
    return instrument;
}

void config_free(struct config *config) {
    if (config) {
        for (size_t i = 0; i < config->device_count; i++) {
            instrument_free(config->devices[i]);
        }
        arena_free(&config->arena);
        free(config);
    }
}
