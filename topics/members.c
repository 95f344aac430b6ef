#include "topics/members.h"

#include "core/base/memory.h"

#include <stdlib.h>
#include <string.h>

static const char not_json[] = "the payload is not valid JSON";
static const char holds_nul[] = "the payload holds a NUL character";

const char *payload_fault(struct span payload) {
    if (payload.length > MEMBERS_MAX_BYTES) {
        return "the payload is larger than 256 KB";
    }
    if (payload.length > 0 && memchr(payload.start, '\0', payload.length)) {
        return holds_nul;
    }
    int depth = 0;
    bool quoted = false;
    for (size_t i = 0; i < payload.length; i++) {
        char c = payload.start[i];
        if (quoted && c == '\\') {
            if (payload.length - i >= 6 && memcmp(payload.start + i, "\\u0000", 6) == 0) {
                return holds_nul;
            }
            i++;
        } else if (c == '"') {
            quoted = !quoted;
        } else if (!quoted) {
            depth += (c == '{' || c == '[') - (c == '}' || c == ']');
        }
        if (depth > MEMBERS_MAX_DEPTH) {
            return "the payload is nested deeper than 32 levels";
        }
    }
    return NULL;
}

/* A payload that comes from a file may begin with a byte-order mark. */
static struct span without_byte_order_mark(struct span text) {
    bool marked = text.length >= 3 && memcmp(text.start, "\xEF\xBB\xBF", 3) == 0;
    return marked ? (struct span){text.start + 3, text.length - 3} : text;
}

static const char *add_member(struct members *members, struct span key, struct span json) {
    struct member member = {span_string(key), json};
    const char *fault = NULL;
    if (!member.key) {
        fault = not_json;
    } else if (members_find(members, member.key).start) {
        fault = "the payload has the same key twice";
    } else if (members->count == MEMBERS_MAX_COUNT) {
        fault = "the payload has more than 64 members";
    }
    if (fault) {
        free(member.key);
    } else {
        members->list[members->count++] = member;
    }
    return fault;
}

const char *members_split(struct span json, struct members *members) {
    members->count = 0;
    const char *fault = payload_fault(json);
    if (fault) {
        return fault;
    }
    struct json_walk walk = json_walk_object(without_byte_order_mark(json));
    if (walk.broken) {
        return "the payload must be a JSON object";
    }
    for (struct span key, value; !fault && json_next(&walk, &key, &value);) {
        fault = add_member(members, key, value);
    }
    return walk.broken ? not_json : fault;
}

struct span members_find(const struct members *members, const char *key) {
    for (size_t i = 0; i < members->count; i++) {
        if (strcmp(members->list[i].key, key) == 0) {
            return members->list[i].value;
        }
    }
    return (struct span){0};
}

void members_free(struct members *members) {
    while (members->count > 0) {
        free(members->list[--members->count].key);
    }
}
