#include "agent/uplink/mqtt/mqtt.h"

#include "agent/system/clock.h"
#include "agent/system/thread.h"
#include "agent/uplink/mqtt/library.h"
#include "agent/uplink/mqtt/probe.h"
#include "agent/uplink/mqtt/tls.h"

#include <stdatomic.h>
#include <stdlib.h>

enum { ANSWER_S = 10, SHORTEST_TIMEOUT_MS = 5000, FIRST_FAILURE_REASON = 0x80, NO_SLOT = -1 };

/* Paho's threads still use a client for a moment after their last callback. */
static const int64_t linger_us = 50 * MILLISECOND_US;
/* Paho takes a message off its queue only after on_message has returned, and a disconnect before
 * that would free it a second time. So closing waits for Paho's next callback, or for this long. */
static const int64_t dequeue_us = 500 * MILLISECOND_US;
/* A request has begun to wait within this time. If a hang-up ends Paho's thread sooner, the request
 * polls all sockets itself until its timeout, and would take the next connection's packets. */
static const int64_t request_start_us = 250 * MILLISECOND_US;

/* Paho without TLS and Paho with it are two libraries, each with its own thread and locks. */
static struct library {
    /* Paho starts its thread with the first connection and ends it with the last, and loses a
     * connection that begins in between. So connecting and closing take turns. */
    pthread_mutex_t turn;
    atomic_int requests; /* Those that await their answer, on any connection. */
} libraries[] = {{PTHREAD_MUTEX_INITIALIZER, 0}, {PTHREAD_MUTEX_INITIALIZER, 0}};

struct mqtt {
    atomic_int references; /* The caller's, and a request's. */
    struct library *library;
    const struct paho *paho;
    MQTTClient client;
    struct mqtt_options options;
    bool mqtt5;
    _Atomic int64_t requested_us; /* When the last request was handed to Paho. */

    pthread_mutex_t lock; /* Held during each callback. */
    bool listening;
    int packet_ids[MQTT_MAX_INFLIGHT]; /* For each slot; 0 if it is free. */
    int publishing;                    /* The slot whose packet id is not known yet, or NO_SLOT. */
    _Atomic int64_t dequeued_us; /* When Paho is done with its last message; NEVER in on_message. */
};

void mqtt_prepare(void) {
    /* Paho would talk HTTP to the broker, whatever `no_proxy` says. */
    unsetenv("http_proxy");
    unsetenv("https_proxy");
}

static const MQTTProperty *find_property(const MQTTProperties *all, enum MQTTPropertyCodes code) {
    for (int i = 0; all && i < all->count; i++) {
        if (all->array[i].identifier == code) {
            return &all->array[i];
        }
    }
    return NULL;
}

/* ---- Callbacks ------------------------------------------------------------------------------ */

static void report_closed(struct mqtt *mqtt, int reason) {
    pthread_mutex_lock(&mqtt->lock);
    if (mqtt->listening) {
        mqtt->options.closed(mqtt->options.context, reason);
    }
    pthread_mutex_unlock(&mqtt->lock);
}

/* NOLINTNEXTLINE(readability-non-const-parameter): Paho's signature. */
static void on_connection_lost(void *mqtt, char *cause) {
    (void)cause;
    report_closed(mqtt, 0);
}

static void on_disconnect(void *mqtt, MQTTProperties *properties, enum MQTTReasonCodes reason) {
    (void)properties;
    report_closed(mqtt, (int)reason);
}

/* Under the connection's lock. */
static void report_ack(const struct mqtt *mqtt, unsigned slot, int reason) {
    if (mqtt->listening) {
        mqtt->options.acknowledged(mqtt->options.context, slot,
                                   reason >= FIRST_FAILURE_REASON ? reason : MQTT_ACCEPTED);
    }
}

static void on_puback5(void *context, int packet_id, int type, MQTTProperties *properties,
                       enum MQTTReasonCodes reason) {
    (void)type;
    (void)properties;
    struct mqtt *mqtt = context;
    mqtt->dequeued_us = 0;
    pthread_mutex_lock(&mqtt->lock);
    int slot = 0;
    while (slot < MQTT_MAX_INFLIGHT && mqtt->packet_ids[slot] != packet_id) {
        slot++;
    }
    if (slot == MQTT_MAX_INFLIGHT) { /* It has overtaken the return of mqtt_publish. */
        slot = mqtt->publishing;
        mqtt->publishing = NO_SLOT;
    }
    if (slot != NO_SLOT && packet_id != 0) {
        mqtt->packet_ids[slot] = 0;
        report_ack(mqtt, (unsigned)slot, (int)reason);
    }
    pthread_mutex_unlock(&mqtt->lock);
}

static void on_puback(void *mqtt, int packet_id) {
    on_puback5(mqtt, packet_id, 0, NULL, MQTTREASONCODE_SUCCESS);
}

static void read_properties(const MQTTProperties *properties, struct mqtt_message *message) {
    const MQTTProperty *found = find_property(properties, MQTTPROPERTY_CODE_RESPONSE_TOPIC);
    if (found) {
        message->response_topic = found->value.data.data;
        message->response_topic_length = (size_t)found->value.data.len;
    }
    found = find_property(properties, MQTTPROPERTY_CODE_CORRELATION_DATA);
    if (found) {
        message->correlation = found->value.data.data;
        message->correlation_length = (size_t)found->value.data.len;
    }
    found = find_property(properties, MQTTPROPERTY_CODE_MESSAGE_EXPIRY_INTERVAL);
    message->expiry_us = found ? found->value.integer4 * SECOND_US : NEVER;
}

/* With MQTT 3.1.1, Paho frees a message even during this call if a failed publish ends the
 * connection. So what is handed on is a copy that was made while the connection still stood. Of a
 * huge payload it has just enough to be rejected for its size. */
static bool take_message(struct mqtt *mqtt, char *topic, int topic_length,
                         MQTTClient_message *arrived) {
    size_t length = (size_t)earlier(arrived->payloadlen, MQTT_MAX_PACKET_BYTES + 1);
    struct message copy = {0};
    text_append(&copy.topic, topic);
    text_append_bytes(&copy.payload, arrived->payload, length);
    struct mqtt_message message = {
        .content = {copy.topic.chars, text_string(&copy.payload), length},
        .retained = arrived->retained,
    };
    read_properties(mqtt->mqtt5 ? &arrived->properties : NULL, &message);
    /* A topic with a NUL inside would pass for another. */
    bool sound = topic_length == 0 && mqtt->paho->MQTTClient_isConnected(mqtt->client);
    pthread_mutex_lock(&mqtt->lock);
    if (sound && mqtt->listening) {
        mqtt->options.received(mqtt->options.context, &message);
    }
    pthread_mutex_unlock(&mqtt->lock);
    message_free(&copy);
    if (!mqtt->paho->MQTTClient_isConnected(mqtt->client)) {
        return false;
    }
    mqtt->paho->MQTTClient_freeMessage(&arrived);
    mqtt->paho->MQTTClient_free(topic);
    return true;
}

/* A message that is not taken stays Paho's. */
static int on_message(void *context, char *topic, int topic_length, MQTTClient_message *arrived) {
    struct mqtt *mqtt = context;
    pthread_mutex_lock(&mqtt->lock);
    bool listening = mqtt->listening;
    if (listening) {
        mqtt->dequeued_us = NEVER;
    }
    pthread_mutex_unlock(&mqtt->lock);
    if (!listening) {
        return 0;
    }
    bool taken = take_message(mqtt, topic, topic_length, arrived);
    mqtt->dequeued_us = monotonic_us() + dequeue_us;
    return taken;
}

/* ---- Connecting and closing ----------------------------------------------------------------- */

/* Paho gets the numeric address, unless TLS, a WebSocket or a proxy needs the name. */
static int create_client(struct mqtt *mqtt, const struct url *url, const char *address) {
    const struct paho *paho = mqtt->paho;
    struct text uri = {0};
    if (url->scheme[0] == 'w') {
        url_format(url, &uri);
    } else if (url->tls || mqtt->options.broker->proxy) {
        text_printf(&uri, "%s://%s:%d", url->tls ? "ssl" : "tcp", url->host, url->port);
    } else {
        text_printf(&uri, "tcp://%s", address);
    }
    /* By default Paho records each of its own calls, which takes a third of the agent's work. */
    paho->MQTTClient_setTraceLevel(MQTTCLIENT_TRACE_ERROR);
    MQTTClient_createOptions options = MQTTClient_createOptions_initializer;
    options.MQTTVersion = mqtt->mqtt5 ? MQTTVERSION_5 : MQTTVERSION_3_1_1;
    int status =
        paho->MQTTClient_createWithOptions(&mqtt->client, uri.chars, mqtt->options.client_id,
                                           MQTTCLIENT_PERSISTENCE_NONE, NULL, &options);
    text_free(&uri);
    if (status == MQTTCLIENT_SUCCESS) {
        paho->MQTTClient_setCallbacks(mqtt->client, mqtt, on_connection_lost, on_message,
                                      mqtt->mqtt5 ? NULL : on_puback);
        paho->MQTTClient_setPublished(mqtt->client, mqtt, on_puback5);
        paho->MQTTClient_setDisconnected(mqtt->client, mqtt, on_disconnect);
    }
    return status;
}

static MQTTClient_SSLOptions tls_options(const struct broker_settings *broker, struct text *alpn) {
    MQTTClient_SSLOptions tls = MQTTClient_SSLOptions_initializer;
    tls.verify = 1; /* The host's name; by default only the chain is checked. */
    tls.trustStore = broker->ca_file;
    tls.keyStore = broker->cert_file;
    tls.privateKey = broker->key_file;
    tls.privateKeyPassword = "";                     /* Or OpenSSL would ask on the terminal. */
    tls.enabledCipherSuites = "DEFAULT:@SECLEVEL=2"; /* Paho lowers the level to 1. */
    if (broker->alpn) {
        alpn_encode(broker->alpn, alpn);
        tls.protos = (const uint8_t *)alpn->chars;
        tls.protos_len = (unsigned)alpn->length;
    }
    return tls;
}

static int connect5(struct mqtt *mqtt, MQTTClient_connectOptions *options,
                    struct mqtt_terms *terms) {
    MQTTProperties properties = MQTTProperties_initializer;
    MQTTProperty size = {MQTTPROPERTY_CODE_MAXIMUM_PACKET_SIZE,
                         {.integer4 = MQTT_MAX_PACKET_BYTES}};
    mqtt->paho->MQTTProperties_add(&properties, &size);
    MQTTResponse connack = mqtt->paho->MQTTClient_connect5(
        mqtt->client, options, &properties, &(MQTTProperties)MQTTProperties_initializer);
    for (int i = 0; connack.properties && i < connack.properties->count; i++) {
        const MQTTProperty *limit = &connack.properties->array[i];
        if (limit->identifier == MQTTPROPERTY_CODE_RECEIVE_MAXIMUM) {
            terms->receive_maximum = limit->value.integer2;
        } else if (limit->identifier == MQTTPROPERTY_CODE_SERVER_KEEP_ALIVE) {
            terms->keepalive_s = limit->value.integer2;
        } else if (limit->identifier == MQTTPROPERTY_CODE_MAXIMUM_PACKET_SIZE) {
            terms->packet_bytes = limit->value.integer4;
        } else if (limit->identifier == MQTTPROPERTY_CODE_MAXIMUM_QOS) {
            terms->qos = limit->value.byte;
        } else if (limit->identifier == MQTTPROPERTY_CODE_RETAIN_AVAILABLE) {
            terms->retain = limit->value.byte;
        }
    }
    mqtt->paho->MQTTResponse_free(connack);
    mqtt->paho->MQTTProperties_free(&properties);
    return (int)connack.reasonCode;
}

/* Returns the CONNACK's reason code, or Paho's own status, which is negative. */
static int send_connect(struct mqtt *mqtt, bool use_tls, const char *address,
                        struct mqtt_terms *terms) {
    const struct mqtt_options *given = &mqtt->options;
    MQTTClient_connectOptions options = MQTTClient_connectOptions_initializer5;
    if (!mqtt->mqtt5) {
        options = (MQTTClient_connectOptions)MQTTClient_connectOptions_initializer;
        options.MQTTVersion = MQTTVERSION_3_1_1;
    }
    options.keepAliveInterval = given->broker->keepalive_s;
    options.connectTimeout = ANSWER_S;
    options.maxInflightMessages = UINT16_MAX; /* The caller's window is the bound. */
    options.username = given->username;
    options.password = given->password;

    MQTTClient_willOptions will = MQTTClient_willOptions_initializer;
    if (given->will) {
        will.topicName = given->will->topic.chars;
        will.payload.data = given->will->payload.chars;
        will.payload.len = (int)given->will->payload.length;
        will.retained = given->will->retain;
        will.qos = given->will_qos;
        options.will = &will;
    }
    struct text alpn = {0};
    MQTTClient_SSLOptions tls = tls_options(given->broker, &alpn);
    options.ssl = use_tls ? &tls : NULL;
    struct text proxy = {0};
    if (given->broker->proxy) { /* Paho wants the prefix to match the option, not the proxy. */
        text_printf(&proxy, "%s://%s", use_tls ? "https" : "http", address);
        *(use_tls ? &options.httpsProxy : &options.httpProxy) = proxy.chars;
    }
    int status = mqtt->mqtt5 ? connect5(mqtt, &options, terms)
                             : mqtt->paho->MQTTClient_connect(mqtt->client, &options);
    text_free(&alpn);
    text_free(&proxy);
    return status;
}

static void explain_failure(const struct mqtt_options *options, const struct url *url, int status,
                            int cancel, struct text *error) {
    size_t length = error->length;
    if (mqtt_refuses_login(status) && !options->username && !options->password &&
        !options->broker->cert_file) {
        text_append(error, "the broker wants a login, and none is configured; set `username`, and "
                           "`password` or `password_file`");
    } else if (status > 0) {
        text_printf(error, "the broker says no: %s", mqtt_reason(status));
    } else if (url->tls) {
        probe_tls(options->broker, url, cancel, error);
    }
    if (error->length == length) {
        text_append(error, "the broker hung up without an answer; check the URL's scheme and port");
        text_append(error, options->will && options->will->retain
                               ? ", and set `retain = false` if it keeps no retained messages"
                               : "");
    }
}

struct mqtt *mqtt_connect(const struct mqtt_options *options, int cancel, struct mqtt_terms *terms,
                          struct text *error) {
    *terms = (struct mqtt_terms){.qos = 2, .retain = true};
    struct url url = {0};
    url_parse(options->url, &url);
    struct text address = {0};
    const struct paho *paho =
        installed_module(url.tls ? TLS_MODULE : "mqtt", "ninepin_paho", error);
    if (!paho || !probe_address(options->broker, &url, cancel, &address, error)) {
        return NULL;
    }
    if (options->context) {
        options->connecting(options->context, options->will);
    }
    struct mqtt *mqtt = xcalloc(1, sizeof *mqtt);
    *mqtt = (struct mqtt){
        .references = 1,
        .library = &libraries[url.tls],
        .paho = paho,
        .options = *options,
        .mqtt5 = options->broker->mqtt5,
        .lock = PTHREAD_MUTEX_INITIALIZER,
        .listening = options->context != NULL,
        .publishing = NO_SLOT,
    };
    pthread_mutex_lock(&mqtt->library->turn);
    int64_t deadline_us = monotonic_us() + ANSWER_S * SECOND_US * 9 / 10;
    int status = create_client(mqtt, &url, address.chars);
    if (status == MQTTCLIENT_SUCCESS) {
        status = send_connect(mqtt, url.tls, address.chars, terms);
    }
    bool timed_out = monotonic_us() > deadline_us;
    pthread_mutex_unlock(&mqtt->library->turn);
    text_free(&address);
    if (status == MQTTCLIENT_SUCCESS) {
        return mqtt;
    }
    mqtt_close(mqtt, false);
    terms->refusal = status > 0 ? status : 0;
    if (status < MQTTCLIENT_FAILURE) {
        text_append(error, paho->MQTTClient_strerror(status));
    } else if (status < 0 && timed_out) {
        text_append(error, "the broker accepts the connection, but does not answer");
    } else {
        explain_failure(options, &url, status, cancel, error);
    }
    return NULL;
}

static void release(struct mqtt *mqtt) {
    if (atomic_fetch_sub(&mqtt->references, 1) > 1) {
        return;
    }
    poll_until(NULL, 0, monotonic_us() + linger_us);
    if (mqtt->client) {
        pthread_mutex_lock(&mqtt->library->turn);
        mqtt->paho->MQTTClient_destroy(&mqtt->client);
        pthread_mutex_unlock(&mqtt->library->turn);
    }
    pthread_mutex_destroy(&mqtt->lock);
    free(mqtt);
}

void mqtt_close(struct mqtt *mqtt, bool with_will) {
    bool request_may_poll = monotonic_us() < mqtt->requested_us + request_start_us &&
                            !mqtt->paho->MQTTClient_isConnected(mqtt->client);
    pthread_mutex_lock(&mqtt->lock);
    mqtt->listening = false;
    pthread_mutex_unlock(&mqtt->lock);
    while (monotonic_us() < mqtt->dequeued_us || (request_may_poll && mqtt->references > 1)) {
        poll_until(NULL, 0, monotonic_us() + linger_us);
    }
    /* Paho always sends DISCONNECT, on which an MQTT 3.1.1 broker discards the will. */
    if (with_will && !mqtt->mqtt5) {
        mqtt_publish(mqtt, mqtt->options.will, 0, &(struct text){0}, 0);
    }
    if (mqtt->client) {
        pthread_mutex_lock(&mqtt->library->turn);
        mqtt->paho->MQTTClient_disconnect5(mqtt->client, 0,
                                           with_will ? MQTTREASONCODE_DISCONNECT_WITH_WILL_MESSAGE
                                                     : MQTTREASONCODE_NORMAL_DISCONNECTION,
                                           NULL);
        pthread_mutex_unlock(&mqtt->library->turn);
    }
    release(mqtt);
}

/* ---- Publishing ----------------------------------------------------------------------------- */

bool mqtt_publish(struct mqtt *mqtt, const struct message *message, int qos,
                  const struct text *correlation, unsigned slot) {
    MQTTProperties properties = MQTTProperties_initializer;
    if (correlation->length > 0) {
        MQTTProperty data = {MQTTPROPERTY_CODE_CORRELATION_DATA,
                             {.data = {(int)correlation->length, correlation->chars}}};
        mqtt->paho->MQTTProperties_add(&properties, &data);
    }
    pthread_mutex_lock(&mqtt->lock);
    mqtt->publishing = qos > 0 ? (int)slot : NO_SLOT;
    pthread_mutex_unlock(&mqtt->lock);

    int packet_id = 0;
    MQTTResponse response = mqtt->paho->MQTTClient_publish5(
        mqtt->client, message->topic.chars, (int)message->payload.length,
        text_string(&message->payload), qos, message->retain, &properties, &packet_id);

    pthread_mutex_lock(&mqtt->lock);
    if (mqtt->publishing != NO_SLOT) {
        mqtt->packet_ids[slot] = packet_id;
        mqtt->publishing = NO_SLOT;
    }
    pthread_mutex_unlock(&mqtt->lock);
    mqtt->paho->MQTTProperties_free(&properties);
    return response.reasonCode == MQTTREASONCODE_SUCCESS;
}

/* ---- Subscribing. Paho waits for the answer, so each request has a thread. ------------------- */

struct request {
    struct mqtt *mqtt;
    unsigned slot;
    char *filter;
    int64_t timeout_ms;
    bool subscribe;
    int qos;
    MQTTSubscribe_options options;
};

static void *run_request(void *argument) {
    struct request *request = argument;
    struct mqtt *mqtt = request->mqtt;
    const struct paho *paho = mqtt->paho;
    MQTTProperties none = MQTTProperties_initializer;
    paho->MQTTClient_setCommandTimeout(mqtt->client, (unsigned long)request->timeout_ms);
    mqtt->requested_us = monotonic_us();
    MQTTResponse response =
        request->subscribe ? paho->MQTTClient_subscribe5(mqtt->client, request->filter,
                                                         request->qos, &request->options, &none)
                           : paho->MQTTClient_unsubscribe5(mqtt->client, request->filter, &none);
    mqtt->library->requests--;
    if ((int)response.reasonCode < 0) {
        report_closed(mqtt, 0);
    } else { /* Whatever an UNSUBACK says, the filter is not in force. */
        pthread_mutex_lock(&mqtt->lock);
        report_ack(mqtt, request->slot, request->subscribe ? (int)response.reasonCode : 0);
        pthread_mutex_unlock(&mqtt->lock);
    }
    paho->MQTTResponse_free(response);
    free(request->filter);
    free(request);
    release(mqtt);
    return NULL;
}

static void start_request(struct request request) {
    struct request *copy = xcalloc(1, sizeof *copy);
    *copy = request;
    request.mqtt->references++;
    request.mqtt->library->requests++;
    pthread_detach(thread_start("request", run_request, copy));
}

void mqtt_subscribe(struct mqtt *mqtt, const char *filter, int qos, bool live_only, unsigned slot) {
    MQTTSubscribe_options options = MQTTSubscribe_options_initializer;
    options.retainAsPublished = live_only;
    options.retainHandling = live_only ? 2 : 0;
    /* A hang-up costs the whole timeout. Filters for commands go first, so they need little. */
    int64_t timeout_ms = live_only ? SHORTEST_TIMEOUT_MS : ANSWER_S * INT64_C(1000);
    start_request((struct request){mqtt, slot, xstrdup(filter), timeout_ms, true, qos, options});
}

void mqtt_unsubscribe(struct mqtt *mqtt, const char *filter, int64_t timeout_us, unsigned slot) {
    start_request((struct request){
        .mqtt = mqtt,
        .slot = slot,
        .filter = xstrdup(filter),
        .timeout_ms = later(timeout_us / MILLISECOND_US, SHORTEST_TIMEOUT_MS),
    });
}

bool mqtt_request_would_wait(const struct mqtt *mqtt) {
    return mqtt->library->requests > 0;
}
