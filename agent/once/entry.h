/* A device's entry in the configuration, written from what a user has typed. Nothing is checked
 * here: the entry is loaded like any other, and faults are reported then. */
#ifndef AGENT_ONCE_ENTRY_H
#define AGENT_ONCE_ENTRY_H

#include "core/base/text.h"

#include <stdbool.h>

/* NULL where nothing was given. Relative paths start at the working directory. */
struct typed_device {
    const char *port, *profile, *codec, *baud, *framing, *address;
    bool echo;
};

/* These append `key = value; `, and nothing for a NULL value. */
void entry_add_text(struct text *entry, const char *key, const char *value);
void entry_add_port(struct text *entry, const char *port);
/* All keys but the port. */
void entry_add_typed(struct text *entry, const struct typed_device *device);

/* Prints the messages of config_load_text on stderr. Their line numbers are left out, because the
 * user has no file to look them up in. */
void entry_print_faults(const char *messages, const char *path);

#endif
