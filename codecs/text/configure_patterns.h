/* The keys whose values are patterns, or lists of steps that hold patterns. */
#ifndef CODECS_TEXT_CONFIGURE_PATTERNS_H
#define CODECS_TEXT_CONFIGURE_PATTERNS_H

#include "codecs/text/instrument.h"

enum pattern_use { FOR_SENDING, FOR_MATCHING, FOR_TELEGRAM_START };

/* The pattern at `key`, with {address}, {checksum}, {from} and {to} resolved. NULL if it is absent,
 * or after a complaint. */
struct pattern *configure_pattern(np_device *device, np_options *entry, const char *key,
                                  enum pattern_use use);

/* Complains of a named field that nothing has claimed. `allowed` says what may stand there. */
void configure_check_fields(np_options *entry, const char *key, const struct pattern *pattern,
                            const char *allowed);

/* One step: a bare command, or a group with `send`, `expect` and `baud`. `before` may be NULL. */
void configure_step(np_device *device, np_options *item, const struct step *before,
                    struct step *step);

/* The command or the list of steps at `key`. It has no steps if the key is absent or wrong. */
struct conversation configure_conversation(np_device *device, np_options *entry, const char *key);

/* The list at `key` and its length, which is 0 if it is absent or too long. */
np_options *configure_list(np_options *options, const char *key, size_t *count);

/* The point of that name, or NULL. */
struct point_spec *spec_named(const struct instrument *self, struct slice name);

#endif
