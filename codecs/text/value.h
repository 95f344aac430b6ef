/* A point's value on its way from a reply and into a request. */
#ifndef CODECS_TEXT_VALUE_H
#define CODECS_TEXT_VALUE_H

#include "codecs/text/instrument.h"
#include "codecs/text/match.h"

/* Keeps what a token of a reply has matched as the sample of its point. */
void value_take(struct point_spec *spec, const struct token *token, struct slice part);

/* What the sample stands for: null if there is none, or if it means no value. */
np_value value_decode(const struct point_spec *spec, char numeral[CODING_NUMERAL_SIZE]);

/* The sample with which `value` is written. What else the point's word holds is as last read. A
 * text goes into `sample->text`. */
np_status value_encode(np_device *device, const struct point_spec *spec, np_value value,
                       struct sample *sample);

/* Whether a number that shares its word with nothing can be written in that format. */
bool value_fits_format(const struct instrument *self, const struct point_spec *spec, np_value value,
                       struct format format);

/* Spells a sample as a token of a request says. `part` may point into `spelled`. */
np_status value_spell(np_device *device, const struct point_spec *spec, const struct sample *sample,
                      const struct token *token, char spelled[PATTERN_MAX_LINE + 1],
                      struct slice *part);

#endif
