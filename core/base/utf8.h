/* Checking UTF-8, and making it from what an instrument or a user has sent. */
#ifndef CORE_BASE_UTF8_H
#define CORE_BASE_UTF8_H

#include "core/base/text.h"

#include <stdbool.h>

/* The length of the well-formed character at the start of `string`, or 0. */
size_t utf8_character_length(const char *string);
bool utf8_is_valid(const char *string);

/* Appends `string`, taking each byte that is not well-formed UTF-8 as Latin-1. */
void utf8_append(struct text *text, const char *string);
/* The same for its first character alone. Returns the number of bytes taken. */
size_t utf8_append_character(struct text *text, const char *string);

#endif
