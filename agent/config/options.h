/* np_options over libconfig. The agent reads its own keys through the same getters as a codec, so
 * there is no list of keys to keep up: one that nobody has asked for is unknown. */
#ifndef AGENT_CONFIG_OPTIONS_H
#define AGENT_CONFIG_OPTIONS_H

#include "agent/config/source.h"

#include <ninepin/codec.h>

/* Both begin a scope, whose texts last until options_close. A scope for each device keeps the
 * bookkeeping small however many there are. */
np_options *options_open(const struct source *source, struct faults *faults);
np_options *options_open_item(np_options *list, size_t index);
/* Texts that are read from now on go to `arena` instead. */
void options_keep_in(np_options *options, struct arena *arena);
/* Keys that the group lacks are taken from the profile. Those already asked for are not. */
void options_inherit(np_options *group, const struct source *profile);

/* From now on, a key that `override` has takes the place of the group's. NULL ends that. */
void options_override(np_options *group, np_options *override);
/* Takes an item that exists out of the list; the later ones move up. */
void options_drop_item(np_options *list, size_t index);
/* The keys that a group spells out, then NULL. This does not count as asking for them. */
const char *options_key_at(np_options *group, size_t index);

enum unknown_keys {
    REPORT_UNKNOWN_KEYS,
    REPORT_MISSPELT_KEYS, /* For a device without its codec, which would know the others. */
};
void options_close(np_options *options, enum unknown_keys which);

/* How many values of the scope have been found wrong so far. */
size_t options_fault_count(np_options *options);
/* A hash of every value that has been read in the scope, and of all that was mixed in. */
uint64_t options_fingerprint(np_options *options);
void options_mix(np_options *options, const void *bytes, size_t length);

struct place options_place(np_options *options, const char *key);
void options_warn(np_options *options, const char *key, const char *format, ...) NP_PRINTF(3, 4);
/* Reports "unknown <what> "<word>"", with the nearest of `known`, which ends with NULL. */
void options_unknown(np_options *options, const char *key, const char *what, const char *word,
                     const char *const *known);
/* Reports a key that is absent. `example` is a value as it would be typed. */
bool options_require(np_options *options, const char *key, const char *example);
/* Whether anybody has asked for the key so far, be it present or not. */
bool options_was_asked(np_options *options, const char *key);
/* While this is on, the getters find none of the keys that had been asked for before. */
void options_hide_asked(np_options *group, bool hidden);
/* Reports a value that is not a group. */
bool options_is_group(np_options *options);

/* More getters. */

/* The length of the list at `key`. 0 if it is absent, or after a report that it holds more than
 * `max` of `things`. */
size_t options_count(np_options *options, const char *key, size_t max, const char *things);
np_options *options_item(np_options *options, const char *key, size_t index); /* Below the count. */

/* Text that is neither empty nor holds control characters. */
bool options_line(np_options *options, const char *key, const char **value);
/* Text that matches [A-Za-z0-9_-]+ */
bool options_name(np_options *options, const char *key, const char **value);
/* A path, made absolute from the folder of the file that gives it. */
bool options_path(np_options *options, const char *key, const char **value);
bool options_seconds(np_options *options, const char *key, double min, double max, int64_t *us);

#endif
