/* The keys that say what a point's value is, and how it stands in a field. */
#ifndef CODECS_TEXT_CONFIGURE_VALUES_H
#define CODECS_TEXT_CONFIGURE_VALUES_H

#include "codecs/text/instrument.h"

/* Reads no more than the point's name, type and access. */
void configure_type(np_options *entry, struct point_spec *spec);

/* Reads the rest, once the point's `format` and `exponent_format` are known. */
void configure_value(np_device *device, np_options *entry, struct point_spec *spec);

/* Makes a named token, whose `point` is set, match and spell that point's values. */
void configure_token(np_options *entry, const char *key, const struct point_spec *spec,
                     struct token *token);

#endif
