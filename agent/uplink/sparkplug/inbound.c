#include "agent/uplink/sparkplug/inbound.h"

#include "agent/uplink/sparkplug/vocabulary.h"
#include "core/base/json.h"
#include "core/base/utf8.h"
#include "core/numbers/decimal.h"
#include "topics/request.h"

#include <inttypes.h>
#include <math.h>
#include <sparkplug.pb-c.h>
#include <stdlib.h>
#include <string.h>

enum {
    /* Two bytes of a payload can stand for a hundred in memory, so decoding has a budget. */
    MAX_DECODED_BYTES = 2 * MEMBERS_MAX_BYTES,
    MAX_NAME_LENGTH = 255,
    MAX_DECIMALS = 30, /* Far finer than any point's step. */
};

/* ---- Decoding ------------------------------------------------------------------------------- */

struct decoded {
    Spb__Request *request;
    struct arena memory;
    size_t bytes;
};

static void *allocate(void *context, size_t size) {
    struct decoded *decoded = context;
    decoded->bytes += size;
    return decoded->bytes <= MAX_DECODED_BYTES ? arena_alloc(&decoded->memory, size) : NULL;
}

static void leave_to_arena(void *context, void *memory) {
    (void)context;
    (void)memory;
}

/* The caller frees `decoded->memory`, also after a fault. */
static const char *decode(struct span payload, struct decoded *decoded) {
    if (payload.length > MEMBERS_MAX_BYTES) {
        return "the payload is larger than 256 KB";
    }
    ProtobufCAllocator allocator = {allocate, leave_to_arena, decoded};
    decoded->request =
        spb__request__unpack(&allocator, payload.length, (const uint8_t *)payload.start);
    if (!decoded->request) {
        return decoded->bytes > MAX_DECODED_BYTES ? "the payload has too many fields"
                                                  : "the payload is not Sparkplug B";
    }
    if (decoded->request->n_metrics > COMMAND_MAX_ENTRIES) {
        return "the payload has more than 64 metrics";
    }
    return decoded->request->n_metrics == 0 ? "the payload has no metrics" : NULL;
}

/* NULL unless the bytes are UTF-8 without a NUL. The caller frees it. */
static char *string_of(ProtobufCBinaryData bytes) {
    char *string = xstrndup(bytes.len > 0 ? (const char *)bytes.data : "", bytes.len);
    if (strlen(string) < bytes.len || !utf8_is_valid(string)) {
        free(string);
        return NULL;
    }
    return string;
}

static bool is_named(const Spb__Write *metric, const char *name) {
    return metric->name.len == strlen(name) && memcmp(metric->name.data, name, strlen(name)) == 0;
}

/* ---- Values --------------------------------------------------------------------------------- */

static bool has_value_of_its_type(const Spb__Write *metric) {
    switch (metric->datatype) {
    case TYPE_UNKNOWN:
        return true;
    case TYPE_INT8:
    case TYPE_INT16:
    case TYPE_INT32:
    case TYPE_UINT8:
    case TYPE_UINT16:
        return metric->has_int_value;
    case TYPE_UINT32: /* Hosts differ on its field. */
        return metric->has_int_value || metric->has_long_value;
    case TYPE_INT64:
    case TYPE_UINT64:
        return metric->has_long_value;
    case TYPE_FLOAT:
        return metric->has_float_value;
    case TYPE_DOUBLE:
        return metric->has_double_value;
    case TYPE_BOOLEAN:
        return metric->has_boolean_value;
    case TYPE_STRING:
    case TYPE_TEXT:
        return metric->has_string_value;
    default:
        return false;
    }
}

static const char *value_fault(const Spb__Write *metric) {
    int values = metric->has_int_value + metric->has_long_value + metric->has_float_value +
                 metric->has_double_value + metric->has_boolean_value + metric->has_string_value;
    if (metric->is_historical) {
        return "a historical metric is not a command";
    }
    if (metric->is_null || values != 1) {
        return "a metric needs one value: a number, a boolean or a string";
    }
    return has_value_of_its_type(metric) ? NULL : "a metric's value is not of its data type";
}

/* The fields are unsigned. A negative number comes as the two's complement, in the width of its
 * type from some hosts and in that of the field from others. */
static const char *append_integer(const Spb__Write *metric, struct text *text) {
    uint64_t value = metric->has_int_value ? metric->int_value : metric->long_value;
    uint64_t field_max = metric->has_int_value ? UINT32_MAX : UINT64_MAX;
    if (metric->datatype == TYPE_UNKNOWN && value > field_max / 2) {
        return "an integer that may be negative needs its data type";
    }
    if (metric->datatype >= TYPE_INT8 && metric->datatype <= TYPE_INT64) {
        uint64_t type_max = UINT64_MAX >> (64 - (8U << (metric->datatype - TYPE_INT8)));
        if (value > type_max && value < field_max - type_max / 2) {
            return "an integer is too large for its data type";
        }
        if (value > type_max / 2) {
            text_append(text, "-");
            value = type_max - (value & type_max) + 1;
        }
    }
    text_printf(text, "%" PRIu64, value);
    return NULL;
}

/* With the fewest decimals that give the same number, which are those that the operator typed: as
 * a double 0.15 is 0.1499..., and would be rounded down. */
static const char *append_real(const Spb__Write *metric, struct text *text) {
    double value = metric->has_float_value ? metric->float_value : metric->double_value;
    if (!isfinite(value)) {
        return "a number must be finite";
    }
    for (int decimals = 0; decimals <= MAX_DECIMALS; decimals++) {
        text_clear(text);
        text_printf(text, "%.*f", decimals, value);
        if (value ==
            (metric->has_float_value ? strtof(text->chars, NULL) : strtod(text->chars, NULL))) {
            break;
        }
    }
    return NULL;
}

/* Sets `string`, which the caller frees, unless there is a fault. */
static const char *read_string(const Spb__Write *metric, char **string) {
    *string = metric->has_string_value ? string_of(metric->string_value) : NULL;
    return *string ? payload_fault(span_of(*string)) : "the value must be UTF-8 without a NUL";
}

/* As the bus takes it. `point` may be NULL; the bus then rejects the command. */
static const char *append_value(const Spb__Write *metric, const struct point *point,
                                struct text *text) {
    if (metric->has_boolean_value && point && point->declared.type == NP_ACTION) {
        text_append(text, "PRESS");
        return metric->boolean_value ? NULL : "an action takes true";
    }
    if (metric->has_boolean_value) {
        text_append(text, metric->boolean_value ? "true" : "false");
        return NULL;
    }
    if (metric->has_string_value) {
        char *string;
        const char *fault = read_string(metric, &string);
        json_string(text, string);
        free(string);
        return fault;
    }
    return metric->has_int_value || metric->has_long_value ? append_integer(metric, text)
                                                           : append_real(metric, text);
}

/* ---- Commands ------------------------------------------------------------------------------- */

static const char *add_write(struct command *command, const struct schema *schema,
                             const Spb__Write *metric) {
    char *name = metric->name.len <= MAX_NAME_LENGTH ? string_of(metric->name) : NULL;
    if (!name || !name[0]) {
        free(name);
        return "a metric needs its name, in UTF-8 of at most 255 bytes; there are no aliases";
    }
    const char *fault = value_fault(metric);
    for (size_t i = 0; !fault && i < command->entry_count; i++) {
        if (strcmp(command->entries[i].point, name) == 0) {
            fault = "the payload has the same metric twice";
        }
    }
    struct text value = {0};
    fault = fault ? fault : append_value(metric, schema ? schema_find(schema, name) : NULL, &value);
    command_add(command, name, fault ? "" : value.chars);
    text_free(&value);
    free(name);
    return fault;
}

/* Its value is empty, or a document's name with perhaps a space and a query. */
static struct command *get_command(const char *device, const Spb__Write *metric) {
    char *document = NULL;
    const char *fault = value_fault(metric);
    fault = fault ? fault : read_string(metric, &document);
    struct command *command;
    if (fault) {
        command = request_faulty(device, fault);
    } else if (!document[0]) {
        command = request_get(device, span_of(""));
    } else {
        char *query = document;
        strsep(&query, " ");
        command = request_document(device, document, span_of(query ? query : ""));
    }
    free(document);
    return command;
}

struct command *inbound_device_command(const char *device, const struct schema *schema,
                                       struct span payload) {
    struct decoded decoded = {0};
    const char *fault = decode(payload, &decoded);
    const Spb__Request *request = decoded.request;
    struct command *command;
    if (fault) {
        command = request_faulty(device, fault);
    } else if (request->n_metrics == 1 && is_named(request->metrics[0], METRIC_GET)) {
        command = get_command(device, request->metrics[0]);
    } else {
        command = request_set(device, span_of("{}"));
        for (size_t i = 0; !command->fault && i < request->n_metrics; i++) {
            command->fault = xstrdup(add_write(command, schema, request->metrics[i]));
        }
    }
    arena_free(&decoded.memory);
    return command;
}

const char *inbound_node_command(struct span payload, bool *rebirth) {
    struct decoded decoded = {0};
    const char *fault = decode(payload, &decoded);
    size_t count = fault ? 0 : decoded.request->n_metrics;
    *rebirth = false;
    for (size_t i = 0; i < count; i++) {
        const Spb__Write *metric = decoded.request->metrics[i];
        if (is_named(metric, METRIC_REBIRTH) && metric->has_boolean_value && !value_fault(metric)) {
            *rebirth |= metric->boolean_value != 0;
        } else {
            fault = "the node takes only the Boolean " METRIC_REBIRTH;
        }
    }
    arena_free(&decoded.memory);
    return *rebirth ? NULL : fault;
}

/* ---- A host's state ------------------------------------------------------------------------- */

bool inbound_host_state(struct span payload, bool *online, int64_t *unix_ms) {
    struct members members;
    bool valid = !members_split(payload, &members);
    struct span state = members_find(&members, "online");
    struct span time = members_find(&members, "timestamp");
    members_free(&members);
    np_decimal number;
    if (!valid || !span_is_boolean(state) || !span_is_number(time) ||
        !decimal_parse(time.start, time.length, &number) || !decimal_rescale(number, 0, &number)) {
        return false;
    }
    *online = span_is_true(state);
    *unix_ms = number.units;
    return true;
}
