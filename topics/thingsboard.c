/* ThingsBoard's gateway API. The agent is a gateway, and each instrument a device behind it.
 *
 *     out  v1/gateway/telemetry  {"bath":[{"ts":1800000000000,"values":{"temperature":21.5}}]}
 *     in   v1/gateway/rpc        {"device":"bath","data":{"id":7,"method":"set","params":{...}}}
 *     out  v1/gateway/rpc        {"device":"bath","id":7,"data":{"success":true,...}}
 */
#include "core/base/json.h"
#include "topics/native.h"
#include "topics/request.h"

#include <stdlib.h>
#include <string.h>

enum { BYTES_PER_VALUE = 512 }; /* A long text counts as several data points. */

static const char rpc_topic[] = "v1/gateway/rpc";
static const char own_attributes_topic[] = "v1/devices/me/attributes";

static void status(const struct topic_space *space, bool online, struct message *message) {
    (void)space;
    text_append(&message->topic, own_attributes_topic);
    text_printf(&message->payload, "{\"status\":\"%s\"}", online ? "online" : "offline");
}

static void presence(const char *name, bool online, struct message *message) {
    text_append(&message->topic, online ? "v1/gateway/connect" : "v1/gateway/disconnect");
    json_add_string(&message->payload, "device", name);
}

static void attributes(const char *name, const struct report *report, struct message *message) {
    struct text *json = &message->payload;
    text_append(&message->topic, "v1/gateway/attributes");
    json_add_raw(json, name, "{");
    if (report->kind == REPORT_DOCUMENT) {
        json_key(json, report->document);
        report_to_json(report, 0, NULL, json);
    } else {
        const struct schema *schema = report->schema;
        json_add_string(json, "label", schema->label);
        json_add_string(json, "codec", schema->codec);
        for (size_t i = 0; i < schema->identity_count; i++) {
            json_add_string(json, schema->identity[i].key, schema->identity[i].text);
        }
        message->values += 1 + (unsigned)schema->identity_count;
    }
    message->values++;
    text_append(json, "}");
}

/* Older releases refuse a whole message for one null. */
static void add_reading(const struct dispatch *dispatch, struct message *message) {
    struct text *json = &message->payload;
    json_add_string(json, "run_id", dispatch->run_id);
    json_add_integer(json, "seq", (int64_t)dispatch->report->seq);
    message->values = 2;
    struct json_walk walk = json_walk_members(dispatch->report->members);
    for (struct span key, value; json_next(&walk, &key, &value);) {
        if (!span_is_null(value)) {
            text_printf(json, ",%.*s:%.*s", (int)key.length, key.start, (int)value.length,
                        value.start);
            message->values++;
        }
    }
}

static void telemetry(const char *name, const struct dispatch *dispatch, struct message *message) {
    const struct report *report = dispatch->report;
    struct text *json = &message->payload;
    text_append(&message->topic, "v1/gateway/telemetry");
    json_add_raw(json, name, "[{");
    json_add_integer(json, "ts", dispatch->unix_ms);
    json_add_raw(json, "values", "{");
    if (report->kind == REPORT_READING) {
        add_reading(dispatch, message);
    } else {
        json_key(json, native_leaf(dispatch));
        report_to_json(report, dispatch->unix_ms, dispatch->run_id, json);
        message->values = 1 + (unsigned)(json->length / BYTES_PER_VALUE);
    }
    text_append(json, "}}]");
}

/* Each write of an attribute replaces the last, so the pages of a long document are telemetry. */
static bool is_attribute(const struct report *report) {
    static const char page[] = "\"page\":";
    return report->kind == REPORT_SCHEMA ||
           (report->kind == REPORT_DOCUMENT && strncmp(report->members, page, strlen(page)) != 0);
}

static const char *prefix_of(const struct topic_space *space) {
    return space->device_prefix ? space->device_prefix : "";
}

static bool gateway_message(const struct topic_space *space, const struct dispatch *dispatch,
                            struct message *message) {
    const struct report *report = dispatch->report;
    /* ThingsBoard creates a device for any name that it hears. */
    if (report->kind == REPORT_RESULT && !dispatch->configured) {
        return false;
    }
    struct text name = {0};
    text_printf(&name, "%s%s", prefix_of(space), report->device ? report->device : "");
    text_append(&message->payload, "{");
    if (report->kind == REPORT_DIAGNOSTICS) {
        /* ThingsBoard publishes no will, so `status` stays online after a crash. */
        text_append(&message->topic, own_attributes_topic);
        json_add_integer(&message->payload, "last_seen", dispatch->unix_ms);
        message->values = 1;
    } else if (report->kind == REPORT_AVAILABILITY) {
        presence(name.chars, report->online, message);
    } else if (is_attribute(report)) {
        attributes(name.chars, report, message);
    } else {
        telemetry(name.chars, dispatch, message);
    }
    text_append(&message->payload, "}");
    text_free(&name);
    return true;
}

static bool subscription(const struct topic_space *space, size_t index, struct text *filter) {
    (void)space;
    if (index == 0) {
        text_append(filter, rpc_topic);
    }
    return index == 0;
}

/* NULL for what has no id to answer to, such as a reply that a plain broker hands back. */
static struct command *command_in(const char *name, const char *device, struct span request,
                                  struct text *call) {
    struct members data;
    const char *fault = members_split(request, &data);
    struct span id = members_find(&data, "id");
    char *method = span_string(members_find(&data, "method"));
    struct command *command = NULL;
    if (span_is_number(id)) {
        json_add_string(call, "device", name);
        json_key(call, "id");
        text_append_bytes(call, id.start, id.length);
        command = fault ? request_faulty(device, fault)
                        : request_call(device, method ? method : "", members_find(&data, "params"));
    }
    free(method);
    members_free(&data);
    return command;
}

static struct command *rpc_request(const struct topic_space *space, const struct incoming *incoming,
                                   struct text *call) {
    if (strcmp(incoming->topic, rpc_topic) != 0) {
        return NULL;
    }
    struct members members;
    const char *fault = members_split((struct span){incoming->payload, incoming->length}, &members);
    char *name = span_string(members_find(&members, "device"));
    size_t prefix_length = strlen(prefix_of(space));
    /* Without the prefix it is another site's device, or the old name of one that is ours. */
    bool ours = name && strncmp(name, prefix_of(space), prefix_length) == 0;
    const char *device = ours ? name + prefix_length : "";
    struct command *command = NULL;
    if (fault) {
        command = request_faulty(device, fault);
    } else if (name) {
        command = command_in(name, device, members_find(&members, "data"), call);
    }
    free(name);
    members_free(&members);
    return command;
}

static void rpc_reply(const struct answer *answer, struct message *message) {
    text_append(&message->topic, rpc_topic);
    text_printf(&message->payload, "{%s,\"data\":", answer->call);
    answer_to_json(answer, &message->payload);
    text_append(&message->payload, "}");
}

const struct dialect dialect_thingsboard = {
    .name = "thingsboard",
    /* The hosted plans allow 60 messages a second and 64,800 data points an hour. What exceeds a
     * limit is acknowledged and dropped, and then the connection is closed. */
    .limits = {.per_second = 50,
               .values_per_hour = 64000,
               .payload_bytes = 65536,
               .confirm_ms = 200},
    .repeats_calls = true,
    .unused_filter = own_attributes_topic,
    .cause_of_silence = "it does not acknowledge them; is \"Is gateway\" set for this device?",
    .status = status,
    .report = gateway_message,
    .subscription = subscription,
    .command = rpc_request,
    .answer = rpc_reply,
};
