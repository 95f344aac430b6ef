/* Names for topics, made from the names that people gave their entities. */
#ifndef AGENT_IMPORT_MODBUS_NAMES_H
#define AGENT_IMPORT_MODBUS_NAMES_H

#include "core/base/memory.h"

#include <stdbool.h>

/* Whether name_from_label can keep all of its letters. */
bool name_is_latin(const char *label);
/* "Température (1)" gives "temperature_1". `kind` goes before a name that begins with no letter. */
const char *name_from_label(const char *label, const char *kind, struct arena *arena);

/* Names that must differ. A zeroed set is empty. */
struct names {
    void *root;
};

/* Stem and ending, with _2, _3 and so on if that is taken. The stem is cut so that all has at most
 * 64 characters. The name lives as long as the set. */
const char *names_take(struct names *names, const char *stem, const char *ending);
void names_free(struct names *names);

#endif
