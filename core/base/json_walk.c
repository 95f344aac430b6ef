#include "core/base/json_walk.h"

#include "core/base/memory.h"

#include <cJSON.h>
#include <string.h>

enum { MAX_DEPTH = 64 };

/* ---- The grammar of RFC 8259. Each function passes over what it names, or returns false. ----- */

static bool one_of(struct json_walk *at, const char *characters) {
    bool found = at->next < at->end && *at->next && strchr(characters, *at->next);
    at->next += found;
    return found;
}

static bool run_of(struct json_walk *at, const char *characters) {
    const char *start = at->next;
    while (one_of(at, characters)) {
    }
    return at->next > start;
}

static void blanks(struct json_walk *at) {
    run_of(at, " \t\r\n");
}

static bool word(struct json_walk *at, const char *letters) {
    size_t length = strlen(letters);
    bool found = (size_t)(at->end - at->next) >= length && memcmp(at->next, letters, length) == 0;
    at->next += found ? length : 0;
    return found;
}

static bool punctuation(struct json_walk *at, const char *mark) {
    blanks(at);
    bool found = word(at, mark);
    blanks(at);
    return found;
}

static bool number(struct json_walk *at) {
    static const char digits[] = "0123456789";
    word(at, "-");
    if (!word(at, "0") && !run_of(at, digits)) {
        return false;
    }
    if (word(at, ".") && !run_of(at, digits)) {
        return false;
    }
    if (!one_of(at, "eE")) {
        return true;
    }
    one_of(at, "+-");
    return run_of(at, digits);
}

static bool escape(struct json_walk *at) {
    if (!word(at, "u")) {
        return one_of(at, "\"\\/bfnrt");
    }
    for (int i = 0; i < 4; i++) {
        if (!one_of(at, "0123456789abcdefABCDEF")) {
            return false;
        }
    }
    return true;
}

static bool string(struct json_walk *at) {
    if (!word(at, "\"")) {
        return false;
    }
    while (at->next < at->end) {
        unsigned char c = (unsigned char)*at->next++;
        if (c == '"') {
            return true;
        }
        if (c < ' ' || (c == '\\' && !escape(at))) {
            return false;
        }
    }
    return false;
}

/* NOLINTNEXTLINE(misc-no-recursion): the depth is bounded. */
static bool any_value(struct json_walk *at, int depth) {
    bool is_object = word(at, "{");
    if (!is_object && !word(at, "[")) {
        if (at->next < at->end && *at->next == '"') {
            return string(at);
        }
        return word(at, "true") || word(at, "false") || word(at, "null") || number(at);
    }
    const char *closing = is_object ? "}" : "]";
    blanks(at);
    if (word(at, closing)) {
        return true;
    }
    do {
        if (depth == MAX_DEPTH || (is_object && !(string(at) && punctuation(at, ":"))) ||
            !any_value(at, depth + 1)) {
            return false;
        }
    } while (punctuation(at, ","));
    return word(at, closing);
}

/* ---- Walking -------------------------------------------------------------------------------- */

static struct json_walk begin(struct span json, const char *opener, const char *closer) {
    const char *start = json.start ? json.start : "";
    struct json_walk walk = {start, start + json.length, closer, .has_keys = *opener != '['};
    walk.broken = !punctuation(&walk, opener);
    return walk;
}

struct json_walk json_walk_object(struct span json) {
    return begin(json, "{", "}");
}

struct json_walk json_walk_array(struct span json) {
    return begin(json, "[", "]");
}

struct json_walk json_walk_members(const char *members) {
    return begin(span_of(members), "", "");
}

static bool is_at_end(const struct json_walk *walk) {
    struct json_walk ahead = *walk;
    return punctuation(&ahead, walk->closer) && ahead.next == ahead.end;
}

static struct span passed_since(const struct json_walk *walk, const char *start) {
    return (struct span){start, (size_t)(walk->next - start)};
}

static bool take_member(struct json_walk *walk, struct span *key, struct span *value) {
    if (walk->begun && !punctuation(walk, ",")) {
        return false;
    }
    walk->begun = true;
    const char *start = walk->next;
    if (walk->has_keys && !string(walk)) {
        return false;
    }
    *key = walk->has_keys ? passed_since(walk, start) : (struct span){0};
    if (walk->has_keys && !punctuation(walk, ":")) {
        return false;
    }
    start = walk->next;
    bool valid = any_value(walk, 1);
    *value = passed_since(walk, start);
    return valid;
}

bool json_next(struct json_walk *walk, struct span *key, struct span *value) {
    if (walk->broken || is_at_end(walk)) {
        return false;
    }
    walk->broken = !take_member(walk, key, value);
    return !walk->broken;
}

struct span json_seek(struct json_walk *walk, const char *key) {
    size_t length = strlen(key);
    struct json_walk ahead = *walk;
    for (struct span quoted, value; json_next(&ahead, &quoted, &value);) {
        if (quoted.length == length + 2 && memcmp(quoted.start + 1, key, length) == 0) {
            *walk = ahead;
            return value;
        }
    }
    return (struct span){0};
}

struct span json_member(struct span object, const char *key) {
    struct json_walk walk = json_walk_object(object);
    return json_seek(&walk, key);
}

struct span json_member_among(const char *members, const char *key) {
    struct json_walk walk = json_walk_members(members);
    return json_seek(&walk, key);
}

bool json_is_valid(struct span json) {
    if (!json.start) {
        return false;
    }
    struct json_walk walk = {.next = json.start, .end = json.start + json.length};
    return any_value(&walk, 0) && walk.next == walk.end;
}

/* ---- Values --------------------------------------------------------------------------------- */

struct span span_of(const char *string) {
    return (struct span){string, string ? strlen(string) : 0};
}

bool span_is_null(struct span json) {
    return !json.start || json.start[0] == 'n';
}

bool span_is_true(struct span json) {
    return json.start && json.start[0] == 't';
}

bool span_is_boolean(struct span json) {
    return json.start && (json.start[0] == 't' || json.start[0] == 'f');
}

bool span_is_number(struct span json) {
    return json.start && strchr("-0123456789", json.start[0]);
}

char *span_string(struct span json) {
    if (!json.start || json.start[0] != '"') {
        return NULL;
    }
    if (!memchr(json.start, '\\', json.length)) {
        return xstrndup(json.start + 1, json.length - 2);
    }
    cJSON *parsed = cJSON_ParseWithLength(json.start, json.length);
    char *decoded = xstrdup(cJSON_GetStringValue(parsed));
    cJSON_Delete(parsed);
    return decoded;
}
