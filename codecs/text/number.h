/* Numbers as a field's format spells them: decimal digits, hexadecimal digits or bytes. */
#ifndef CODECS_TEXT_NUMBER_H
#define CODECS_TEXT_NUMBER_H

#include "codecs/text/pattern.h"

/* The value of what a TOKEN_NUMBER has matched. Hexadecimal digits and bytes give their bits, so
 * the 64th makes `units` negative. False if np_decimal cannot hold it. */
bool number_parse(struct format format, struct slice text, np_decimal *number);

/* The reverse. The result points into `spelled`, and is empty if the number does not fit. */
struct slice number_spell(struct format format, char decimal_mark, np_decimal number,
                          char spelled[PATTERN_MAX_WIDTH + 1]);

#endif
