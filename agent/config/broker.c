#include "agent/config/broker.h"

#include "agent/config/cloud.h"
#include "agent/config/credentials.h"
#include "agent/config/url.h"
#include "agent/system/install.h"
#include "core/base/utf8.h"
#include "topics/dialect.h"

#include <string.h>

enum { MAX_BROKERS = 16, MAX_NODES = 16, MAX_PREFIX_LENGTH = 200, DEFAULT_KEEPALIVE_S = 30 };
enum { MAX_RATE = 100000 };

static const char *const dialect_names[] = {"native",      "aws",       "azure-iot-hub",
                                            "thingsboard", "sparkplug", NULL};

static struct broker_settings default_broker(struct config *config) {
    const char **urls = arena_alloc(&config->arena, (MAX_NODES + 1) * sizeof *urls);
    urls[0] = "mqtt://localhost:1883";
    return (struct broker_settings){
        .urls = urls,
        .keepalive_s = DEFAULT_KEEPALIVE_S,
        .dialect = dialect_names[0],
        .base = arena_printf(&config->arena, "ninepin/%s", config->site),
        .qos = 1,
        .retain = true,
        .commands = true,
        .discovery = true,
        .discovery_prefix = "homeassistant",
    };
}

/* ---- One broker ----------------------------------------------------------------------------- */

static bool read_url(np_options *node, struct config *config, const char **kept, bool *tls) {
    const char *text;
    if (!options_line(node, NULL, &text)) {
        return false;
    }
    struct url url;
    const char *fault = url_parse(text, &url);
    if (fault) {
        node->complain(node, NULL, "`url` %s", fault);
        return false;
    }
    struct text whole = {0};
    url_format(&url, &whole);
    *kept = arena_strdup(&config->arena, text_string(&whole));
    *tls = url.tls;
    text_free(&whole);
    return true;
}

static enum transport read_urls(np_options *entry, struct config *config, const char **urls) {
    urls[0] = "";
    np_options *list =
        options_require(entry, "url", "\"mqtt://localhost\"") ? entry->child(entry, "url") : NULL;
    size_t count = list ? list->count(list) : 0;
    if (list && (count == 0 || count > MAX_NODES)) {
        entry->complain(entry, "url", "`url` must list 1 to %d nodes", MAX_NODES);
        return TRANSPORT_UNKNOWN;
    }
    enum transport transport = TRANSPORT_UNKNOWN;
    for (size_t i = 0, kept = 0; i < count; i++) {
        np_options *node = list->item(list, i);
        bool tls;
        if (read_url(node, config, &urls[kept], &tls)) {
            if (kept++ > 0 && tls != (transport == TRANSPORT_TLS)) {
                node->complain(node, NULL, "the nodes of one `url` must all use TLS, or none");
            }
            transport = tls ? TRANSPORT_TLS : TRANSPORT_PLAIN;
        }
    }
    return transport;
}

static void read_topic_prefix(np_options *entry, const char *key, const char **prefix) {
    const char *text;
    if (!options_line(entry, key, &text)) {
        return;
    }
    size_t length = strlen(text);
    if (strpbrk(text, "+#") || strchr("$/", text[0]) || text[length - 1] == '/' ||
        strstr(text, "//") || length > MAX_PREFIX_LENGTH || !utf8_is_valid(text)) {
        entry->complain(entry, key,
                        "`%s` must be a topic such as \"plant/hall1\": at most %d bytes, without + "
                        "or #, a leading $, or an empty level (a / at either end, or //)",
                        key, MAX_PREFIX_LENGTH);
    }
    *prefix = text;
}

static void read_proxy(np_options *entry, struct config *config, struct broker_settings *broker) {
    static const char scheme[] = "http://";
    const char *text;
    if (!options_line(entry, "proxy", &text)) {
        return;
    }
    struct url url = {0};
    if (strchr(text, '@')) {
        entry->complain(entry, "proxy", "`proxy` cannot take a user or a password");
    } else if (strncasecmp(text, scheme, strlen(scheme)) != 0 ||
               url_parse_authority(text + strlen(scheme), &url) || url.port == 0 ||
               strlen(url.path) > 1) {
        entry->complain(entry, "proxy", "`proxy` must be \"http://host:port\"");
    } else {
        broker->proxy = arena_printf(&config->arena, "%s:%d", url.host, url.port);
    }
}

static void read_session(np_options *entry, struct broker_settings *broker) {
    static const char *const versions[] = {"3.1.1", "5", "5.0", NULL};
    options_name(entry, "name", &broker->name);
    options_line(entry, "client_id", &broker->client_id);
    int64_t keepalive_s = broker->keepalive_s;
    entry->integer(entry, "keepalive", 1, UINT16_MAX, &keepalive_s);
    broker->keepalive_s = (int)keepalive_s;
    int version = 0;
    entry->choice(entry, "version", versions, &version);
    broker->mqtt5 = version > 0;
    int64_t max_rate = 0;
    entry->integer(entry, "max_rate", 2, MAX_RATE, &max_rate);
    broker->max_rate = (unsigned)max_rate;
    entry->boolean(entry, "reject_retained", &broker->reject_retained);
    if (broker->reject_retained && !broker->mqtt5) {
        entry->complain(
            entry, "reject_retained",
            "`reject_retained` needs `version = \"5\"`: with MQTT 3.1.1 the broker does "
            "not tell that a live message was published as retained");
    }
}

static void read_topics(np_options *entry, struct broker_settings *broker) {
    int dialect = 0;
    entry->choice(entry, "dialect", dialect_names, &dialect);
    broker->dialect = dialect_names[dialect];
    read_topic_prefix(entry, "base", &broker->base);
    int64_t qos = broker->qos;
    entry->integer(entry, "qos", 0, 2, &qos);
    broker->qos = (int)qos;
    entry->boolean(entry, "retain", &broker->retain);
    entry->boolean(entry, "commands", &broker->commands);
    entry->boolean(entry, "point_topics", &broker->point_topics);
    broker->discovery = dialect == 0;
    entry->boolean(entry, "discovery", &broker->discovery);
    read_topic_prefix(entry, "discovery_prefix", &broker->discovery_prefix);
}

static void read_sparkplug_id(np_options *entry, const char *key, const char **id) {
    if (options_line(entry, key, id) &&
        (strpbrk(*id, "+/#") || strlen(*id) > MAX_PREFIX_LENGTH || !utf8_is_valid(*id))) {
        entry->complain(entry, key, "`%s` must be UTF-8 of at most %d bytes, without + / or #", key,
                        MAX_PREFIX_LENGTH);
    }
}

static void read_sparkplug(np_options *entry, struct config *config,
                           struct broker_settings *broker) {
    broker->group = "";
    broker->node = config->site;
    options_require(entry, "group", "\"plant\"");
    read_sparkplug_id(entry, "group", &broker->group);
    read_sparkplug_id(entry, "node", &broker->node);
    read_sparkplug_id(entry, "primary_host", &broker->primary_host);
    if (strcmp(broker->group, "STATE") == 0) {
        entry->complain(entry, "group", "`group` cannot be STATE, which Sparkplug keeps for hosts");
    }
    /* So that two entries for one edge node count as duplicates. */
    broker->base = arena_printf(&config->arena, "%s/%s", broker->group, broker->node);
    static const char *const fixed[] = {"qos", "retain"};
    for (size_t i = 0; i < NP_COUNT(fixed); i++) {
        if (entry->has(entry, fixed[i])) {
            entry->complain(entry, fixed[i], "`%s` does not apply: Sparkplug prescribes it",
                            fixed[i]);
        }
    }
    struct text error = {0};
    if (!installed_module(broker->dialect, DIALECT_MODULE_SYMBOL, &error)) {
        entry->complain(entry, "dialect", "%s", error.chars);
    }
    text_free(&error);
}

static void read_broker(np_options *entry, struct config *config, struct broker_settings *broker) {
    options_keep_in(entry, &config->arena);
    enum transport transport = read_urls(entry, config, broker->urls);
    read_proxy(entry, config, broker);
    read_session(entry, broker);
    credentials_read(entry, transport, &config->arena, broker);
    read_topics(entry, broker);
    cloud_read(entry, broker);
    if (strcmp(broker->dialect, "sparkplug") == 0) {
        read_sparkplug(entry, config, broker);
    }
}

/* ---- Among brokers -------------------------------------------------------------------------- */

static bool same_server(const struct broker_settings *a, const struct broker_settings *b) {
    for (const char **one = a->urls; *one; one++) {
        for (const char **other = b->urls; *other; other++) {
            if (**one && strcmp(*one, *other) == 0) {
                return true;
            }
        }
    }
    return false;
}

/* The defaults are the first node's host:port and ninepin-<site>. Further entries for one server
 * are numbered, or they would share their progress and take each other's connection. */
static void fill_in_identity(struct config *config, size_t index) {
    struct broker_settings *broker = &config->brokers[index];
    struct url url = {0};
    url_parse(broker->urls[0], &url);
    const char *server = arena_printf(&config->arena, "%s:%d", url.host, url.port);
    size_t namesakes = 0;
    size_t sessions = 0;
    for (const struct broker_settings *other = config->brokers; other < broker; other++) {
        size_t length = strcspn(other->name, "~");
        namesakes += length == strlen(server) && strncmp(other->name, server, length) == 0;
        sessions += same_server(other, broker);
    }
    if (!broker->name) {
        broker->name =
            namesakes ? arena_printf(&config->arena, "%s~%zu", server, namesakes + 1) : server;
    }
    if (!broker->client_id) {
        broker->client_id =
            sessions ? arena_printf(&config->arena, "ninepin-%s.%zu", config->site, sessions + 1)
                     : arena_printf(&config->arena, "ninepin-%s", config->site);
    }
}

static void check_against_earlier(np_options *entry, const struct config *config, size_t index) {
    const struct broker_settings *broker = &config->brokers[index];
    for (const struct broker_settings *other = config->brokers; other < broker; other++) {
        if (strcmp(other->name, broker->name) == 0) {
            entry->complain(entry, "name", "duplicate name: there is already a broker \"%s\"",
                            broker->name);
        }
        if (!same_server(other, broker)) {
            continue;
        }
        if (strcmp(other->client_id, broker->client_id) == 0) {
            entry->complain(entry, "client_id",
                            "duplicate `client_id`: broker \"%s\" has it on the same server",
                            other->name);
        } else if (other->commands && broker->commands && strcmp(other->base, broker->base) == 0 &&
                   strcmp(other->dialect, broker->dialect) == 0) {
            entry->complain(entry, "url",
                            "duplicate broker: \"%s\" has the same server and `base`, so each "
                            "command would run twice",
                            other->name);
        }
    }
}

/* The defaults depend on the site and on the other entries, so they count as well. */
static uint64_t fingerprint(np_options *entry, const struct broker_settings *broker) {
    const char *derived[] = {broker->name, broker->client_id, broker->base};
    for (size_t i = 0; i < NP_COUNT(derived); i++) {
        options_mix(entry, derived[i], strlen(derived[i]));
    }
    return options_fingerprint(entry);
}

void brokers_read(np_options *root, struct config *config) {
    np_options *list = root->child(root, "brokers");
    size_t count = list ? list->count(list) : 1;
    if (count == 0 || count > MAX_BROKERS) {
        root->complain(root, "brokers",
                       "`brokers` must list 1 to %d brokers; leave it out for mqtt://localhost",
                       MAX_BROKERS);
        return;
    }
    config->brokers = arena_alloc(&config->arena, count * sizeof *config->brokers);
    config->broker_count = count;
    if (!list) {
        config->brokers[0] = default_broker(config);
        fill_in_identity(config, 0);
        config->brokers[0].fingerprint = fingerprint(root, &config->brokers[0]);
        return;
    }
    for (size_t i = 0; i < count; i++) {
        struct broker_settings *broker = &config->brokers[i];
        np_options *entry = options_open_item(list, i);
        *broker = default_broker(config);
        read_broker(entry, config, broker);
        fill_in_identity(config, i);
        check_against_earlier(entry, config, i);
        broker->fingerprint = fingerprint(entry, broker);
        options_close(entry, REPORT_UNKNOWN_KEYS);
    }
}
