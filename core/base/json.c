#include "core/base/json.h"

#include "core/base/utf8.h"

#include <inttypes.h>
#include <time.h>

static bool is_plain(uint8_t byte) {
    return byte >= 0x20 && byte < 0x80 && byte != '"' && byte != '\\';
}

void json_string(struct text *json, const char *string) {
    if (!string) {
        text_append(json, "null");
        return;
    }
    text_append(json, "\"");
    while (*string) {
        uint8_t byte = (uint8_t)*string;
        if (is_plain(byte)) {
            const char *start = string;
            while (is_plain((uint8_t)*string)) {
                string++;
            }
            text_append_bytes(json, start, (size_t)(string - start));
        } else if (byte < 0x80) {
            text_printf(json, byte < 0x20 ? "\\u%04x" : "\\%c", byte);
            string++;
        } else {
            string += utf8_append_character(json, string);
        }
    }
    text_append(json, "\"");
}

void json_time(struct text *json, int64_t unix_ms) {
    int milliseconds = (int)((unix_ms % 1000 + 1000) % 1000);
    time_t seconds = (time_t)((unix_ms - milliseconds) / 1000);
    struct tm utc = {0};
    gmtime_r(&seconds, &utc);
    text_printf(json, "\"%04d-%02d-%02dT%02d:%02d:%02d.%03dZ\"", utc.tm_year + 1900, utc.tm_mon + 1,
                utc.tm_mday, utc.tm_hour, utc.tm_min, utc.tm_sec, milliseconds);
}

void json_separate(struct text *json) {
    if (json->length > 0) {
        char last = json->chars[json->length - 1];
        if (last != '{' && last != '[') {
            text_append(json, ",");
        }
    }
}

void json_key(struct text *json, const char *key) {
    json_separate(json);
    json_string(json, key);
    text_append(json, ":");
}

void json_add_string(struct text *json, const char *key, const char *string) {
    if (string) {
        json_key(json, key);
        json_string(json, string);
    }
}

void json_add_integer(struct text *json, const char *key, int64_t integer) {
    json_key(json, key);
    text_printf(json, "%" PRId64, integer);
}

void json_add_boolean(struct text *json, const char *key, bool value) {
    json_add_raw(json, key, value ? "true" : "false");
}

void json_add_raw(struct text *json, const char *key, const char *value_json) {
    json_key(json, key);
    text_append(json, value_json);
}

void json_add_strings(struct text *json, const char *key, const char *const *strings) {
    json_add_raw(json, key, "[");
    for (; *strings; strings++) {
        json_separate(json);
        json_string(json, *strings);
    }
    text_append(json, "]");
}
