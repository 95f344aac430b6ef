/* The bundled profiles as a whole, for listing, searching and trying them. */
#ifndef AGENT_CONFIG_LIBRARY_H
#define AGENT_CONFIG_LIBRARY_H

#include "agent/config/config.h"
#include "agent/config/profile.h"

struct library_entry {
    const char *name, *kind, *codec;
    struct profile_about about;
};

struct library {
    struct library_entry *entries; /* By kind and name. */
    size_t count;
    struct arena arena;
};

void library_load(struct library *library);
void library_free(struct library *library);
/* Whether its name, kind, manufacturer, models or description hold `word`, in any case. */
bool library_entry_matches(const struct library_entry *entry, const char *word);

/* config_load_device for a profile, a port and any further keys. `profile` may also be a path. */
struct config *library_configure(const char *profile, const char *port, const char *keys,
                                 struct text *messages);

#endif
