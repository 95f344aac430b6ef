#include "agent/config/cloud.h"

#include "agent/config/options.h"
#include "topics/azure_iot_hub.h"
#include "topics/dialect.h"

#include <string.h>

enum {
    MAX_CLIENT_ID_LENGTH = 128, /* AWS and Azure. */
    /* Of AWS's 8 levels and 256 bytes, these leave room for <device>/<point>/set. */
    AWS_BASE_LEVELS = 5,
    AWS_BASE_LENGTH = 100,
    AZURE_MAX_KEEPALIVE_S = 1177,
    DEFAULT_TOKEN_LIFETIME_S = 3600,
    MAX_TOKEN_LIFETIME_S = 365 * 86400,
};

static void check_aws(np_options *entry, const struct broker_settings *broker) {
    int levels = 1;
    for (const char *c = broker->base; *c; c++) {
        levels += *c == '/';
    }
    if (levels > AWS_BASE_LEVELS || strlen(broker->base) > AWS_BASE_LENGTH) {
        entry->complain(entry, "base", "for AWS, `base` may have at most %d levels and %d bytes",
                        AWS_BASE_LEVELS, AWS_BASE_LENGTH);
    }
}

static bool is_base64(const char *text) {
    size_t digits =
        strspn(text, "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/");
    size_t padding = strspn(text + digits, "=");
    return digits > 0 && padding <= 2 && (digits + padding) % 4 == 0 && !text[digits + padding];
}

static void read_azure(np_options *entry, struct broker_settings *broker) {
    int64_t lifetime_s = DEFAULT_TOKEN_LIFETIME_S;
    entry->integer(entry, "token_lifetime", 5, MAX_TOKEN_LIFETIME_S, &lifetime_s);
    broker->token_lifetime_s = (int)lifetime_s;
    if (options_require(entry, "client_id", "\"<the device's id in the hub>\"") &&
        broker->client_id && strpbrk(broker->client_id, "/+# ")) {
        entry->complain(entry, "client_id",
                        "for Azure, `client_id` is the device's id, without / + # or a space");
    }
    const char *key = entry->has(entry, "password_file") ? "password_file" : "password";
    if (entry->has(entry, key) == entry->has(entry, "cert_file")) {
        entry->complain(entry, "dialect",
                        "Azure needs either the device's key in `password` or `password_file`, or "
                        "its certificate in `cert_file`");
    } else if (broker->password && !azure_is_token(broker->password) &&
               !is_base64(broker->password)) {
        entry->complain(entry, key,
                        "for Azure, `%s` holds the device's key in base64: of a connection string, "
                        "what follows SharedAccessKey=",
                        key);
    }
    if (broker->mqtt5) {
        entry->complain(entry, "version", "Azure IoT Hub takes only `version` \"3.1.1\"");
    }
    if (broker->keepalive_s > AZURE_MAX_KEEPALIVE_S) {
        entry->complain(entry, "keepalive", "for Azure, `keepalive` is at most %d",
                        AZURE_MAX_KEEPALIVE_S);
    }
}

static void read_thingsboard(np_options *entry, struct broker_settings *broker) {
    entry->text(entry, "device_prefix", &broker->device_prefix);
    if (!entry->has(entry, "device_prefix")) {
        options_warn(
            entry, "dialect",
            "ThingsBoard takes devices of one name for the same device, whichever site they "
            "are at; set `device_prefix`, such as \"lab-\", or \"\" if this is the only site");
    }
    if (!entry->has(entry, "username") && !entry->has(entry, "cert_file") &&
        !entry->has(entry, "client_id")) {
        entry->complain(entry, "dialect",
                        "ThingsBoard needs the gateway's access token in `username`");
    }
}

static void check_cloud(np_options *entry, const struct broker_settings *broker) {
    if (broker->qos > 1) {
        entry->complain(entry, "qos", "the dialect \"%s\" takes `qos` 0 or 1", broker->dialect);
    }
    if (broker->client_id && strlen(broker->client_id) > MAX_CLIENT_ID_LENGTH) {
        entry->complain(entry, "client_id", "`client_id` is longer than %d bytes",
                        MAX_CLIENT_ID_LENGTH);
    }
    const char *key = broker->discovery      ? "discovery"
                      : broker->point_topics ? "point_topics"
                                             : "base";
    if (!dialect_find(broker->dialect)->has_native_topics && entry->has(entry, key)) {
        entry->complain(entry, key, "`%s` does not apply: the dialect \"%s\" has topics of its own",
                        key, broker->dialect);
    }
}

void cloud_read(np_options *entry, struct broker_settings *broker) {
    if (strcmp(broker->dialect, "native") != 0) {
        check_cloud(entry, broker);
    }
    if (strcmp(broker->dialect, "azure-iot-hub") == 0) {
        read_azure(entry, broker);
        return;
    }
    if (strcmp(broker->dialect, "aws") == 0) {
        check_aws(entry, broker);
    } else if (strcmp(broker->dialect, "thingsboard") == 0) {
        read_thingsboard(entry, broker);
    }
    if (broker->password && !broker->mqtt5 && !entry->has(entry, "username")) {
        entry->complain(entry, entry->has(entry, "password") ? "password" : "password_file",
                        "MQTT 3.1.1 takes a password only with a `username`");
    }
}
