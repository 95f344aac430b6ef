/* The files of one configuration, each parsed once: the main file and its profiles. */
#ifndef AGENT_CONFIG_SOURCE_H
#define AGENT_CONFIG_SOURCE_H

#include "agent/config/faults.h"

#include <libconfig.h>

struct source {
    const char *path, *folder;
    const char *unreadable;       /* Why, for the caller to report; else NULL. */
    const config_setting_t *root; /* NULL if it is unreadable or has a fault of structure. */
    config_t tree;
    struct source *next;
};

/* Zeroed at first. */
struct sources {
    struct faults faults;
    struct source *newest;
    const struct profile_files *bundled_profiles; /* Listed once a device has named one. */
    struct arena arena;
};

NEVER_NULL const struct source *source_load(struct sources *sources, const char *path);
/* As if the file at `path` held `content`. */
NEVER_NULL const struct source *source_from_text(struct sources *sources, const char *path,
                                                 const char *content);
/* The faults name the files, so whoever wants to show them flushes them first. */
void sources_free(struct sources *sources);

const struct source *source_of(const config_setting_t *setting);
struct place source_place(const config_setting_t *setting);

#endif
