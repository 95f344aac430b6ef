#include "agent/uplink/link.h"

#include "agent/config/url.h"
#include "agent/system/install.h"
#include "agent/system/log.h"
#include "agent/system/thread.h"
#include "agent/uplink/mqtt/tls.h"
#include "core/base/json.h"
#include "core/base/words.h"

#include <malloc.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static const int64_t shortest_pause_us = 250 * MILLISECOND_US;
static const int64_t longest_pause_us = 5 * SECOND_US;
/* A broker that answers and says no will not soon change its mind. */
static const int64_t longest_pause_refused_us = 30 * SECOND_US;
static const int64_t stable_us = 10 * SECOND_US;
static const int64_t burst_us = 100 * MILLISECOND_US;
static const int64_t abandon_after_us = 800 * MILLISECOND_US;

static pthread_mutex_t *lock_of(const struct link *link) {
    return &link->broker.shared->lock;
}

static bool is_stopped(const struct link *link) {
    return link->session.stopped_us != NEVER;
}

/* Without its query, which may hold a token. */
static void append_url(const struct link *link, struct text *text) {
    const char *url = link->broker.settings.urls[link->node];
    text_append_bytes(text, url, strcspn(url, "?"));
}

/* ---- Connecting. Without the lock. ---------------------------------------------------------- */

/* Sets `expires` if the password is a token that the dialect has made. */
static struct mqtt *log_in(struct mqtt_options options, int cancel, struct mqtt_terms *terms,
                           bool *expires, struct text *fault) {
    const struct broker_settings *settings = options.broker;
    const struct dialect *dialect = dialect_find(settings->dialect);
    struct login login = {0};
    if (dialect->login) {
        const struct tls *tls = installed_module(TLS_MODULE, "ninepin_tls", fault);
        if (!tls) {
            return NULL;
        }
        struct url url = {0};
        url_parse(options.url, &url);
        login = (struct login){.host = url.host,
                               .secret = settings->password,
                               .expiry_s = unix_ms() / 1000 + settings->token_lifetime_s,
                               .sign = tls->sign};
        dialect->login(&(struct topic_space){.client_id = options.client_id}, &login);
    }
    *expires = login.password.length > 0;
    options.username = settings->username ? settings->username : login.username.chars;
    options.password = *expires ? login.password.chars : settings->password;
    struct mqtt *mqtt = mqtt_connect(&options, cancel, terms, fault);
    if (*expires && terms->refusal) {
        text_append(fault, "; a token also needs this machine's clock to be right");
    }
    text_free(&login.username);
    text_free(&login.password);
    return mqtt;
}

enum login_result link_try_login(const struct broker_settings *settings, struct text *cause) {
    /* A cloud service ties its login to the client id. Elsewhere a running agent keeps its own. */
    struct text client_id = {0};
    text_printf(&client_id, "%s%s", settings->client_id,
                strcmp(settings->dialect, "native") == 0 ? "-setup" : "");
    struct mqtt_options options = {
        .broker = settings, .url = settings->urls[0], .client_id = client_id.chars};
    struct mqtt_terms terms = {0};
    struct mqtt *mqtt = log_in(options, -1, &terms, &(bool){false}, cause);
    text_free(&client_id);
    if (!mqtt) {
        return terms.refusal ? LOGIN_REFUSED : LOGIN_UNREACHABLE;
    }
    mqtt_close(mqtt, false);
    return LOGIN_OK;
}

/* ---- The thread ----------------------------------------------------------------------------- */

static void describe_ending(const struct link *link, bool too_fast, struct text *fault) {
    const struct connection_state *connection = &link->session.connection;
    if (connection->ending == ENDED_BY_LEAVING) {
        link->session.publisher->describe_fault(link->session.publisher, fault);
        return;
    }
    text_append(fault, "connection lost");
    if (connection->ending == ENDED_BY_SILENCE) {
        text_append(fault, ": the broker has stopped acknowledging");
    } else if (connection->ending == ENDED_FOR_MEMORY) {
        text_append(fault, ": closed to free the memory of a message above 1 MB; limit the size of "
                           "packets at the broker, or set `version = \"5\"`");
    } else if (connection->reason != 0) {
        text_printf(fault, ": %s", mqtt_reason(connection->reason));
    } else if (link->brief > 1 && !connection->found_cause && !too_fast) {
        text_printf(fault, " again; is the client id \"%s\" in use by another client?",
                    link->broker.settings.client_id);
    }
}

static void report_fault(struct link *link, const char *fault) {
    text_clear(&link->fault);
    append_url(link, &link->fault);
    text_printf(&link->fault, ": %s", fault);
    struct text *logged = &link->logged[link->node];
    if (!is_stopped(link) && strcmp(text_string(logged), fault) != 0) {
        log_warning("broker %s: %s", link->broker.settings.name, link->fault.chars);
        text_clear(logged);
        text_append(logged, fault);
    }
}

/* Lowers the rate if the broker has hung up during a burst. One early hang-up does not count, since
 * the network may have caused it. */
static bool slow_down(struct link *link) {
    struct session *session = &link->session;
    const struct connection_state *connection = &session->connection;
    bool in_burst = connection->ending == ENDED_BY_BROKER && !connection->found_cause &&
                    connection->reason != MQTT_SESSION_TAKEN_OVER &&
                    (connection->inflight > 0 || monotonic_us() < connection->sent_us + burst_us);
    if (!in_burst || (link->brief < 2 && !session->pace.lowered) ||
        !pace_lower(&session->pace, monotonic_us())) {
        return false;
    }
    log_warning("broker %s: it hangs up after bursts, so the rate is lowered to %u messages a "
                "second; if it has a limit, set `max_rate`",
                link->broker.settings.name, session->pace.lowered);
    return true;
}

static void serve(struct link *link, struct mqtt *mqtt, const struct mqtt_terms *terms,
                  int64_t renew_us, struct text *fault) {
    struct text url = {0};
    append_url(link, &url);
    if (!is_stopped(link)) {
        log_info("broker %s: connected to %s", link->broker.settings.name, url.chars);
    }
    text_free(&url);
    link->connects++;
    for (size_t i = 0; i < link->node_count; i++) {
        text_clear(&link->logged[i]);
    }
    int64_t began_us = monotonic_us();
    bool without_will = session_run(&link->session, mqtt, terms, renew_us);
    bool stable = monotonic_us() - began_us > stable_us;
    link->brief = stable ? 0 : link->brief + 1;
    if (stable || link->session.connection.found_cause) {
        link->pause_us = 0;
        link->failures = 0;
    }
    if (link->session.connection.ending == ENDED_FOR_RENEWAL) {
        text_clear(&link->fault);
        text_append(&link->fault, "renewing its token");
    } else {
        describe_ending(link, slow_down(link), fault);
        report_fault(link, fault->chars);
    }
    pthread_mutex_unlock(lock_of(link));
    mqtt_close(mqtt, !without_will);
    malloc_trim(0);
    pthread_mutex_lock(lock_of(link));
}

/* Returns the reason code with which the broker has refused the connection, or 0. */
static int attempt(struct link *link) {
    const struct broker_settings *settings = &link->broker.settings;
    struct packet will = {.qos = settings->qos > 0};
    link->session.publisher->will(link->session.publisher, &will);
    will.message.retain &= settings->retain && !link->will_unretained;
    struct mqtt_options options = {
        .broker = settings,
        .url = settings->urls[link->node],
        .client_id = settings->client_id,
        .will = &will.message,
        .will_qos = link->will_at_qos0 ? 0 : will.qos,
    };
    session_prepare(&link->session, &options);
    struct text fault = {0};
    struct mqtt_terms terms = {0};
    bool expires = false;
    int64_t renew_us = monotonic_us() + settings->token_lifetime_s * SECOND_US * 4 / 5;
    pthread_mutex_unlock(lock_of(link));
    struct mqtt *mqtt = log_in(options, link->cancel, &terms, &expires, &fault);
    pthread_mutex_lock(lock_of(link));
    if (mqtt) {
        link->will_unretained &= !terms.retain;
        link->will_at_qos0 &= terms.qos == 0;
        serve(link, mqtt, &terms, expires ? renew_us : NEVER, &fault);
    } else if (terms.refusal == MQTT_RETAIN_NOT_SUPPORTED && will.message.retain) {
        link->will_unretained = true;
        terms.refusal = 0;
    } else if (terms.refusal == MQTT_QOS_NOT_SUPPORTED && options.will_qos > 0) {
        link->will_at_qos0 = true;
        terms.refusal = 0;
    } else {
        report_fault(link, text_string(&fault));
    }
    text_free(&fault);
    packet_free(&will);
    return terms.refusal;
}

/* The pause is partly random, or a fleet would come back all at once. */
static void back_off(struct link *link, int64_t longest_us) {
    link->pause_us = earlier(later(link->pause_us * 2, shortest_pause_us), longest_us);
    int64_t pause_us = link->pause_us - arc4random_uniform((uint32_t)(link->pause_us / 2));
    pause_us = later(pause_us, link->broker.dialect->limits.connect_gap_ms * MILLISECOND_US);
    pthread_mutex_unlock(lock_of(link));
    poll_until(&(struct pollfd){link->cancel, POLLIN, 0}, 1, monotonic_us() + pause_us);
    pthread_mutex_lock(lock_of(link));
}

static void destroy(struct link *link) {
    session_free(&link->session);
    for (size_t i = 0; i < link->node_count; i++) {
        text_free(&link->logged[i]);
    }
    text_free(&link->fault);
    arena_free(&link->strings);
    close(link->cancel);
    free(link);
}

static void *run(void *argument) {
    struct link *link = argument;
    struct shared *shared = link->broker.shared;
    pthread_mutex_lock(&shared->lock);
    while (!is_stopped(link)) {
        int refusal = attempt(link);
        if (link->session.connection.ending != ENDED_FOR_RENEWAL) {
            link->node = (link->node + 1) % link->node_count;
            if (++link->failures % link->node_count == 0) {
                back_off(link, refusal ? longest_pause_refused_us : longest_pause_us);
            }
        }
    }
    link->finished = true;
    pthread_cond_signal(&link->has_finished);
    if (link->abandoned) {
        shared->abandoned--;
        destroy(link);
    }
    pthread_mutex_unlock(&shared->lock);
    return NULL;
}

/* ---- From outside --------------------------------------------------------------------------- */

static void copy_settings(struct link *link, const struct broker_settings *settings) {
    struct broker_settings *copy = &link->broker.settings;
    *copy = *settings;
    const char **strings[] = {
        &copy->name,    &copy->client_id, &copy->username,     &copy->password,
        &copy->ca_file, &copy->cert_file, &copy->key_file,     &copy->alpn,
        &copy->proxy,   &copy->dialect,   &copy->base,         &copy->device_prefix,
        &copy->group,   &copy->node,      &copy->primary_host, &copy->discovery_prefix};
    arena_adopt(&link->strings, strings, NP_COUNT(strings));
    link->node_count = words_count(settings->urls);
    copy->urls = arena_alloc(&link->strings, (link->node_count + 1) * sizeof *copy->urls);
    for (size_t i = 0; i < link->node_count; i++) {
        copy->urls[i] = arena_strdup(&link->strings, settings->urls[i]);
    }
}

static struct publisher *publisher_for(struct broker *broker) {
    if (!broker->dialect->has_module) {
        return dialect_publisher_new(broker);
    }
    static const struct agent_functions agent = {log_at, record_unix_ms};
    /* This cannot fail: reading the configuration has loaded the module for good. */
    const struct publisher_module *module =
        installed_module(broker->dialect->name, DIALECT_MODULE_SYMBOL, &(struct text){0});
    return module->create(broker, &agent);
}

struct link *link_start(struct shared *shared, const struct broker_settings *settings,
                        size_t slot) {
    struct link *link = xcalloc(1, sizeof *link);
    struct broker *broker = &link->broker;
    copy_settings(link, settings);
    broker->shared = shared;
    broker->dialect = dialect_find(settings->dialect);
    broker->space = (struct topic_space){.site = shared->site,
                                         .base = broker->settings.base,
                                         .client_id = broker->settings.client_id,
                                         .device_prefix = broker->settings.device_prefix};
    broker->queue = outbox_open_queue(&shared->outbox, settings->name);
    broker->slot = slot;
    for (size_t i = 0; i < shared->devices.count; i++) {
        shared->devices.list[i].published[slot] = (struct published){0};
    }
    session_init(&link->session, broker, publisher_for(broker));
    link->logged = arena_alloc(&link->strings, link->node_count * sizeof *link->logged);
    link->cancel = waker_open();
    pthread_cond_init(&link->has_finished, NULL);
    text_append(&link->fault, "not connected yet");
    link->thread = thread_start("broker", run, link);
    return link;
}

void link_stop(struct link *link) {
    link->session.stopped_us = monotonic_us();
    waker_wake(link->cancel);
    pthread_cond_signal(&link->broker.queue->has_work);
}

void link_free(struct link *link) {
    int64_t deadline_us = link->session.stopped_us + abandon_after_us;
    while (!link->finished && monotonic_us() < deadline_us) {
        cond_wait_until(&link->has_finished, lock_of(link), deadline_us);
    }
    session_end(&link->session, ENDED_BY_STOP, 0);
    if (link->finished) {
        pthread_join(link->thread, NULL);
        destroy(link);
    } else {
        link->abandoned = true;
        link->broker.shared->abandoned++;
        pthread_detach(link->thread);
    }
}

/* Appends nothing if there is none. */
static void describe_fault(const struct link *link, struct text *fault) {
    backoff_describe(&link->session.backoff, monotonic_us(), fault);
    if (!link->broker.queue->connected) {
        text_printf(fault, "%s%s", fault->length > 0 ? "; " : "", link->fault.chars);
    } else if (fault->length == 0 && link->session.publisher->describe_fault) {
        link->session.publisher->describe_fault(link->session.publisher, fault);
    }
}

void link_diagnose(const struct link *link, struct text *json) {
    const struct queue *queue = link->broker.queue;
    struct text url = {0};
    struct text fault = {0};
    append_url(link, &url);
    describe_fault(link, &fault);
    text_append(json, "{");
    json_add_string(json, "name", link->broker.settings.name);
    json_add_string(json, "url", url.chars);
    json_add_string(json, "dialect", link->broker.dialect->name);
    json_add_boolean(json, "connected", queue->connected);
    json_add_string(json, "fault", fault.chars);
    json_add_integer(json, "connects", (int64_t)link->connects);
    json_add_integer(json, "delivered", (int64_t)link->session.delivered);
    json_add_integer(json, "refused", (int64_t)link->session.refused);
    json_add_integer(json, "waiting", (int64_t)queue_depth(queue));
    json_add_integer(json, "dropped", (int64_t)queue->dropped);
    text_append(json, "}");
    text_free(&url);
    text_free(&fault);
}

bool link_is_well(const struct link *link, struct text *reason) {
    struct text fault = {0};
    describe_fault(link, &fault);
    bool well = fault.length == 0;
    if (!well) {
        text_printf(reason, "broker %s: %s", link->broker.settings.name, fault.chars);
    }
    text_free(&fault);
    return well;
}
