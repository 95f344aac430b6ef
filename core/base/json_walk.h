/* Walks over JSON and leaves its values as they were written. A parser that builds a tree would
 * pass numbers through a double, which rounds 64-bit values and loses trailing zeros, and would
 * need megabytes for a large command.
 *
 *     struct json_walk walk = json_walk_object(span_of(text));
 *     for (struct span key, value; json_next(&walk, &key, &value);) { ... }
 */
#ifndef CORE_BASE_JSON_WALK_H
#define CORE_BASE_JSON_WALK_H

#include <stdbool.h>
#include <stddef.h>

/* A piece of a longer text, so it does not end with NUL. */
struct span {
    const char *start; /* NULL: absent. */
    size_t length;
};

struct span span_of(const char *string); /* NULL is absent. */

struct json_walk {
    const char *next, *end;
    const char *closer; /* The bracket that ends the walk, if any. */
    bool has_keys, begun;
    bool broken; /* The text is not the JSON that was expected, as far as it has been walked. */
};

struct json_walk json_walk_object(struct span json);
struct json_walk json_walk_array(struct span json);
/* For the inside of an object, without its braces, as a report has it. NULL is empty. */
struct json_walk json_walk_members(const char *members);
/* False at the end, or once `broken`. The key comes with its quotes, and is absent in an array. */
bool json_next(struct json_walk *walk, struct span *key, struct span *value);
/* The value of the next member with a key that needs no escapes. If there is none, the value is
 * absent and the walk stays where it was. */
struct span json_seek(struct json_walk *walk, const char *key);
/* The same for a key that may stand anywhere in an object, or among a report's members. */
struct span json_member(struct span object, const char *key);
struct span json_member_among(const char *members, const char *key);

/* Whether the text is one value by RFC 8259, nested at most 64 deep, with no blanks around it. */
bool json_is_valid(struct span json);

/* For values that are valid or absent. */
bool span_is_null(struct span json); /* Or absent. */
bool span_is_true(struct span json);
bool span_is_boolean(struct span json);
bool span_is_number(struct span json);
char *span_string(struct span json); /* Decoded, or NULL if it is no string. The caller frees it. */

#endif
