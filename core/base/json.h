/* Writes JSON straight into a string, so that numbers keep their decimals and a reading costs no
 * tree. json_walk.h reads it back. */
#ifndef CORE_BASE_JSON_H
#define CORE_BASE_JSON_H

#include "core/base/text.h"

#include <stdbool.h>
#include <stdint.h>

/* Appends `"key":`, after a comma unless it is the first member. */
void json_key(struct text *json, const char *key);
/* Appends a comma unless the next value is the first of its array or object. */
void json_separate(struct text *json);

/* A quoted string that is valid UTF-8 whatever goes in; NULL becomes null. */
void json_string(struct text *json, const char *string);
/* "2026-12-18T20:35:13.120Z", with the quotes. */
void json_time(struct text *json, int64_t unix_ms);

/* Whole members. A NULL string is left out. */
void json_add_string(struct text *json, const char *key, const char *string);
void json_add_integer(struct text *json, const char *key, int64_t integer);
void json_add_boolean(struct text *json, const char *key, bool value);
void json_add_raw(struct text *json, const char *key, const char *value_json);
/* An array, from a list that ends with NULL. */
void json_add_strings(struct text *json, const char *key, const char *const *strings);

#endif
