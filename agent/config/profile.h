/* Profiles: files of device keys, named by `profile`. The bundled ones lie in a folder for each
 * kind of instrument, and are named without it. */
#ifndef AGENT_CONFIG_PROFILE_H
#define AGENT_CONFIG_PROFILE_H

#include "agent/config/options.h"

/* A profile's group `about`. Texts that were not given are "". */
struct profile_about {
    const char *manufacturer, *models, *description;
    const char **sources;  /* Ends with NULL. */
    const char *simulator; /* The third party's simulator that it was tested against, if any. */
};

/* Lets the device inherit from its profile. False if it names one that cannot be used. */
bool profile_apply(np_options *device, struct sources *sources);

/* The bundled profiles, sorted by kind and name. */
struct profile_files {
    const char **names, **paths; /* Both end with NULL. */
    size_t count;
};

const struct profile_files *profile_list(struct arena *arena);
/* The texts go where `options_keep_in` has said, and the list of sources to `arena`. */
struct profile_about profile_read_about(np_options *profile, struct arena *arena);

#endif
