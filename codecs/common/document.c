/* The structure of a document, and its plain values. Times and dates are in document_time.c. */
#include "codecs/common/document.h"

#include "core/numbers/decimal.h"

#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

enum { CLAUSE_SIZE = 256 };

/* ---- Places --------------------------------------------------------------------------------- */

bool doc_escapes_nul(const char *json) {
    for (const char *at = strchr(json, '\\'); at && at[1]; at = strchr(at + 2, '\\')) {
        if (strncmp(at + 1, "u0000", 5) == 0) {
            return true;
        }
    }
    return false;
}

np_status doc_parse(np_device *device, const char *json, doc_reader *reader, void *result) {
    if (doc_escapes_nul(json)) {
        return np_fail(device, NP_INVALID, "the document contains a NUL character");
    }
    const char *end = json;
    cJSON *root = cJSON_ParseWithOpts(json, &end, true);
    if (!root) {
        return np_fail(device, NP_INVALID, "the document is not valid JSON (at character %td)",
                       end - json + 1);
    }
    np_status status = reader((struct doc_value){.device = device, .json = root}, result);
    cJSON_Delete(root);
    return status;
}

struct doc_value doc_member(struct doc_value object, const char *key) {
    size_t used = strlen(object.path);
    snprintf(object.path + used, sizeof object.path - used, "%s%s", used ? "." : "", key);
    object.json = cJSON_GetObjectItemCaseSensitive(object.json, key);
    return object;
}

struct doc_value doc_item(struct doc_value list, size_t index) {
    size_t used = strlen(list.path);
    snprintf(list.path + used, sizeof list.path - used, "[%zu]", index);
    list.json = index <= INT_MAX ? cJSON_GetArrayItem(list.json, (int)index) : NULL;
    return list;
}

bool doc_present(struct doc_value value) {
    return value.json && !cJSON_IsNull(value.json);
}

np_status doc_fail(struct doc_value value, const char *format, ...) {
    char clause[CLAUSE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(clause, sizeof clause, format, arguments);
    va_end(arguments);
    np_fail(value.device, NP_INVALID, "%s %s%s", value.path[0] ? value.path : "the document",
            value.json ? "" : "is missing: it ", clause);
    return NP_INVALID;
}

/* ---- Checking ------------------------------------------------------------------------------- */

static const char *join(const char *const *words, char text[CLAUSE_SIZE]) {
    text[0] = '\0';
    for (size_t i = 0; words[i]; i++) {
        size_t used = strlen(text);
        snprintf(text + used, CLAUSE_SIZE - used, "%s%s", i ? ", " : "", words[i]);
    }
    return text;
}

static int find(const char *const *words, const char *word,
                int (*compare)(const char *, const char *)) {
    for (int i = 0; words[i]; i++) {
        if (compare(words[i], word) == 0) {
            return i;
        }
    }
    return -1;
}

np_status doc_object(struct doc_value value, const char *const *keys) {
    char allowed[CLAUSE_SIZE];
    if (!value.json || !cJSON_IsObject(value.json)) {
        return doc_fail(value, "must be an object (keys: %s)", join(keys, allowed));
    }
    for (const cJSON *member = value.json->child; member; member = member->next) {
        if (find(keys, member->string, strcmp) < 0) {
            return doc_fail(value, "has the unknown key \"%.40s\" (keys: %s)", member->string,
                            join(keys, allowed));
        }
        if (cJSON_GetObjectItemCaseSensitive(value.json, member->string) != member) {
            return doc_fail(doc_member(value, member->string), "is given twice");
        }
    }
    return NP_OK;
}

np_status doc_list(struct doc_value value, size_t least, size_t most, size_t *count) {
    if (!cJSON_IsArray(value.json)) {
        return doc_fail(value, "must be a list");
    }
    size_t length = (size_t)cJSON_GetArraySize(value.json);
    if (length < least || length > most) {
        const char *bound = least == most ? "exactly" : length < least ? "at least" : "at most";
        return doc_fail(value, "must have %s %zu entries, not %zu", bound,
                        length < least ? least : most, length);
    }
    *count = length;
    return NP_OK;
}

np_status doc_boolean(struct doc_value value, bool *on) {
    if (!cJSON_IsBool(value.json)) {
        return doc_fail(value, "must be true or false");
    }
    *on = cJSON_IsTrue(value.json);
    return NP_OK;
}

np_status doc_integer(struct doc_value value, int min, int max, int *integer) {
    double number = cJSON_GetNumberValue(value.json); /* NaN for anything but a number. */
    if (!(number >= min && number <= max) || number != (int)number) {
        return doc_fail(value, "must be a whole number from %d to %d", min, max);
    }
    *integer = (int)number;
    return NP_OK;
}

np_status doc_word(struct doc_value value, const char *const *words, int *index) {
    const char *word = cJSON_GetStringValue(value.json);
    int found = word ? find(words, word, strcasecmp) : -1;
    if (found < 0) {
        char allowed[CLAUSE_SIZE];
        return doc_fail(value, "must be one of %s", join(words, allowed));
    }
    *index = found;
    return NP_OK;
}

/* ---- Building ------------------------------------------------------------------------------- */

cJSON *doc_append_object(cJSON *list) {
    cJSON *object = list ? cJSON_CreateObject() : NULL;
    cJSON_AddItemToArray(list, object);
    return object;
}

void doc_add_decimal(cJSON *object, const char *key, int64_t units, int decimals) {
    char text[DECIMAL_TEXT_SIZE];
    decimal_format((np_decimal){units, decimals}, text);
    cJSON_AddRawToObject(object, key, text);
}

static np_status hand_over(np_device *device, cJSON *object,
                           void (*emit)(np_device *device, const char *json)) {
    char *json = cJSON_PrintUnformatted(object);
    cJSON_Delete(object);
    if (!json) {
        return np_fail(device, NP_ABORTED, "out of memory");
    }
    emit(device, json);
    cJSON_free(json);
    return NP_OK;
}

np_status doc_emit(np_device *device, cJSON *object) {
    return hand_over(device, object, device->host->emit_document);
}

np_status doc_emit_record(np_device *device, cJSON *object) {
    return hand_over(device, object, device->host->emit_record);
}
