#include "agent/run/agent.h"

#include "agent/config/variables.h"
#include "agent/run/descriptors.h"
#include "agent/run/health.h"
#include "agent/run/instance.h"
#include "agent/run/marker.h"
#include "agent/run/reload.h"
#include "agent/run/signal_thread.h"
#include "agent/run/site.h"
#include "agent/run/status_page.h"
#include "agent/run/supervisor.h"
#include "agent/system/clock.h"
#include "agent/system/log.h"
#include "agent/system/thread.h"
#include "agent/uplink/uplink.h"
#include "core/base/json.h"

#include <inttypes.h>
#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>
#include <unistd.h>

static const int64_t first_diagnostics_us = 2 * SECOND_US;
static const int64_t bus_check_period_us = 5 * SECOND_US;
static const int64_t changeover_check_period_us = 20 * MILLISECOND_US;
static const int64_t changeover_patience_us = 60 * SECOND_US;
/* A signal cannot name any. See variables_set_outdated for the form. */
static const char no_outdated_variables[] = " ";

/* A reload, from its request to its verdict. Each bus changes over when its step has ended. */
struct reload {
    bool under_way;
    int client;           /* `ninepin reload`, or -1 after a signal. */
    struct text messages; /* For the client; they have been logged too. */
    bool failed;
    int64_t deadline_us;
};

struct agent {
    const char *config_path;
    struct config *config; /* As at the start, without its devices. */
    char run_id[9];
    int64_t started_us;
    struct sink sink;
    struct site site;
    struct uplink *uplink;
    struct status_page page;
    pthread_mutex_t starting;
    int regroup_waker;

    int64_t diagnostics_interval_us, diagnostics_at_us;
    bool stuck_bus_logged;
    struct reload reload;
    bool reload_refused; /* The last reload was refused, so the file is not what is in force. */
    bool reload_overdue; /* A bus had not changed over by the last reload's deadline. */
};

/* ---- Between the buses and the uplink ------------------------------------------------------- */

static uint64_t publish(void *context, const struct report *report) {
    struct agent *agent = context;
    status_page_observe(&agent->page, report);
    return report->unchanged ? 0 : uplink_publish(agent->uplink, report);
}

static bool is_safe(void *context, uint64_t id) {
    return uplink_is_safe(((struct agent *)context)->uplink, id);
}

static void buses_changed(void *context) {
    waker_wake(((struct agent *)context)->regroup_waker);
}

static void take_command(void *context, struct command *command) {
    struct agent *agent = context;
    /* A command may arrive before uplink_start has returned, and its result needs the uplink. */
    pthread_mutex_lock(&agent->starting);
    pthread_mutex_unlock(&agent->starting);
    site_submit(&agent->site, command);
}

/* ---- Diagnostics and health ----------------------------------------------------------------- */

static void diagnose(void *context, struct text *json) {
    struct agent *agent = context;
    json_add_string(json, "version", NINEPIN_VERSION);
    json_add_string(json, "run_id", agent->run_id);
    json_add_integer(json, "uptime", (monotonic_us() - agent->started_us) / SECOND_US);
    json_add_integer(json, "log_dropped", (int64_t)log_dropped_lines());
    uplink_diagnose(agent->uplink, json);
    site_diagnose(&agent->site, json);
}

static void publish_diagnostics(struct agent *agent) {
    struct text json = {0};
    diagnose(agent, &json);
    publish(agent, &(struct report){.kind = REPORT_DIAGNOSTICS,
                                    .monotonic_us = monotonic_us(),
                                    .members = json.chars});
    text_free(&json);
    agent->diagnostics_at_us = monotonic_us() + agent->diagnostics_interval_us;
}

/* False only if a restart would help. It would not bring back a broker or a disk. */
static bool is_alive(void *context, struct text *reason) {
    return site_is_alive(&((struct agent *)context)->site, reason);
}

static bool is_file_in_force(struct agent *agent, struct text *reason) {
    if (agent->reload_refused) {
        text_append(reason, "the last reload was refused, so the old configuration is still in "
                            "force; the log says why");
        return false;
    }
    return !agent->reload_overdue || site_is_in_force(&agent->site, reason);
}

/* An instrument that is switched off is no fault of the agent's. */
static bool is_well(void *context, struct text *reason) {
    struct agent *agent = context;
    struct text of_file = {0};
    bool well = is_alive(agent, reason) && uplink_is_well(agent->uplink, reason);
    if (!is_file_in_force(agent, &of_file)) {
        text_printf(reason, "%s%s", well ? "" : "; ", of_file.chars);
        well = false;
    }
    text_free(&of_file);
    return well;
}

static void answer_health(struct agent *agent, int listener) {
    struct text details = {0};
    enum health health = is_alive(agent, &details) ? HEALTH_UNWELL : HEALTH_NEEDS_RESTART;
    text_clear(&details);
    health = is_well(agent, &details) ? HEALTH_WELL : health;
    text_append(&details, "\n");
    site_list_offline(&agent->site, &details);
    health_answer(listener, health, details.chars);
    text_free(&details);
}

/* Needed even without a watchdog, since the check is what takes a hung codec's devices offline. */
static void check_buses_and_feed_watchdog(struct agent *agent) {
    struct text reason = {0};
    bool alive = is_alive(agent, &reason);
    if (alive && supervisor_watchdog_period_us() > 0) {
        supervisor_notify("WATCHDOG=1");
    } else if (!alive && !agent->stuck_bus_logged) {
        log_error("%s", reason.chars);
    }
    agent->stuck_bus_logged = !alive;
    text_free(&reason);
}

/* ---- Reloading ------------------------------------------------------------------------------ */

static bool same(const char *a, const char *b) {
    return a && b ? strcmp(a, b) == 0 : a == b;
}

/* The first key that has changed and that only a restart can change, or NULL. */
static const char *fixed_key_changed(const struct config *old, const struct config *new) {
    if (!same(old->site, new->site)) {
        return "site";
    }
    if (!same(old->state_dir, new->state_dir)) {
        return "state_dir";
    }
    return same(old->timezone, new->timezone) ? NULL : "timezone";
}

static void fail_reload(struct reload *reload, const char *reason) {
    log_error("%s", reason);
    text_printf(&reload->messages, "%s\n", reason);
    reload->failed = true;
}

static void end_reload(struct agent *agent) {
    struct reload *reload = &agent->reload;
    supervisor_notify("READY=1");
    if (reload->client >= 0) {
        reload_answer(reload->client, !reload->failed, text_string(&reload->messages));
    }
    text_free(&reload->messages);
    *reload = (struct reload){0};
}

/* NULL, with the reasons logged and among the reload's messages, if it cannot be put in force. */
static struct config *read_new_config(struct agent *agent, const char *outdated_variables) {
    struct text *messages = &agent->reload.messages;
    variables_set_outdated(outdated_variables);
    struct config *config = config_load(agent->config_path, messages);
    variables_set_outdated(NULL);
    const char *key = config ? fixed_key_changed(agent->config, config) : NULL;
    if (key) {
        text_printf(messages, "a change of `%s` needs a restart", key);
    }
    if (config && (key || !descriptors_suffice(config, messages))) {
        text_append(messages, "\n");
        config_free(config);
        config = NULL;
    }
    for (const char *line = text_string(messages); *line; line += strspn(line, "\n")) {
        int length = (int)strcspn(line, "\n");
        log_at(config ? LOG_LEVEL_WARNING : LOG_LEVEL_ERROR, "%.*s", length, line);
        line += length;
    }
    return config;
}

static void apply_config(struct agent *agent, struct config *config) {
    struct text reason = {0};
    uplink_reload(agent->uplink, config);
    if (!status_page_configure(&agent->page, config, &reason)) {
        text_append(&reason, ". The rest of the file is applied");
        fail_reload(&agent->reload, reason.chars);
    }
    site_configure(&agent->site, config);
    site_resume(&agent->site);
    agent->diagnostics_interval_us = config->diagnostics_interval_us;
    agent->diagnostics_at_us =
        earlier(agent->diagnostics_at_us, monotonic_us() + agent->diagnostics_interval_us);
    text_free(&reason);
}

static void begin_reload(struct agent *agent, int client, const char *outdated_variables) {
    if (agent->reload.under_way) {
        fail_reload(&agent->reload, "another reload began before this one was in force");
        end_reload(agent);
    }
    supervisor_notify("RELOADING=1");
    agent->reload = (struct reload){.under_way = true,
                                    .client = client,
                                    .deadline_us = monotonic_us() + changeover_patience_us};
    struct config *config = read_new_config(agent, outdated_variables);
    agent->reload_refused = !config;
    if (config) {
        apply_config(agent, config);
    } else {
        fail_reload(&agent->reload, "not reloaded: the old configuration stays in force");
        end_reload(agent);
    }
    config_free(config);
    malloc_trim(0);
}

static void follow_reload(struct agent *agent) {
    struct text reason = {0};
    text_append(&reason, "the reload is not in force yet: ");
    if (site_is_in_force(&agent->site, &reason)) {
        agent->reload_overdue = false;
        log_info("reloaded %s", agent->config_path);
        end_reload(agent);
    } else if (monotonic_us() >= agent->reload.deadline_us) {
        agent->reload_overdue = true;
        fail_reload(&agent->reload, reason.chars);
        end_reload(agent);
    }
    text_free(&reason);
}

/* ---- The main thread ------------------------------------------------------------------------ */

static void take_reload_request(struct agent *agent, struct reload_server *server) {
    struct text outdated = {0};
    int client = reload_server_take(server, &outdated);
    if (client >= 0) {
        begin_reload(agent, client, outdated.chars);
    }
    text_free(&outdated);
}

static void serve(struct agent *agent, const struct instance *instance,
                  struct signal_wakers signals) {
    enum { STOP, HANGUP, RELOAD, HEALTH, REGROUP, HTTP, WATCHED };
    struct pollfd watched[WATCHED] = {
        [STOP] = {signals.stop, POLLIN, 0},
        [HANGUP] = {signals.reload, POLLIN, 0},
        [RELOAD] = {-1, POLLIN, 0},
        [HEALTH] = {instance->health, POLLIN, 0},
        [REGROUP] = {agent->regroup_waker, POLLIN, 0},
        [HTTP] = {-1, POLLIN, 0},
    };
    struct reload_server reloads = reload_server_new(instance->reload);
    int64_t watchdog_period_us = supervisor_watchdog_period_us();
    int64_t check_period_us =
        earlier(bus_check_period_us, watchdog_period_us > 0 ? watchdog_period_us : NEVER);
    int64_t check_at_us = 0;
    for (;;) {
        watched[RELOAD].fd = reload_server_fd(&reloads);
        int64_t due_us = status_page_serve(&agent->page, &watched[HTTP].fd);
        due_us = earlier(due_us, earlier(check_at_us, agent->diagnostics_at_us));
        if (agent->reload.under_way) {
            due_us = earlier(due_us, monotonic_us() + changeover_check_period_us);
        }
        poll_until(watched, WATCHED, earlier(due_us, reloads.deadline_us));
        if (watched[STOP].revents) {
            return;
        }
        if (watched[HANGUP].revents) {
            waker_clear(signals.reload);
            begin_reload(agent, -1, no_outdated_variables);
        }
        if (watched[RELOAD].revents || monotonic_us() >= reloads.deadline_us) {
            take_reload_request(agent, &reloads);
        }
        if (watched[REGROUP].revents) {
            waker_clear(agent->regroup_waker);
            site_regroup(&agent->site);
            site_resume(&agent->site);
        }
        if (agent->reload.under_way) {
            follow_reload(agent);
        }
        if (watched[HEALTH].revents) {
            answer_health(agent, instance->health);
        }
        if (monotonic_us() >= check_at_us) {
            check_buses_and_feed_watchdog(agent);
            check_at_us = monotonic_us() + check_period_us;
        }
        if (monotonic_us() >= agent->diagnostics_at_us) {
            publish_diagnostics(agent);
        }
    }
}

static void start_status_page(struct agent *agent) {
    struct text reason = {0};
    status_page_init(&agent->page,
                     (struct http_source){agent, diagnose, is_well, is_alive, log_at});
    if (!status_page_configure(&agent->page, agent->config, &reason)) {
        log_error("%s", reason.chars);
    }
    text_free(&reason);
}

static void start(struct agent *agent) {
    /* Early in a boot there may be no randomness yet, and waiting for it is not worth it. */
    uint32_t random = 0;
    if (getrandom(&random, sizeof random, GRND_NONBLOCK) != sizeof random) {
        random = (uint32_t)(agent->started_us ^ unix_ms());
    }
    snprintf(agent->run_id, sizeof agent->run_id, "%08" PRIx32, random);
    log_info("ninepin %s starts site %s with %zu device%s", NINEPIN_VERSION, agent->config->site,
             agent->config->device_count, agent->config->device_count == 1 ? "" : "s");

    site_init(&agent->site, &agent->sink);
    start_status_page(agent);
    pthread_mutex_lock(&agent->starting);
    agent->uplink = uplink_start(agent->config, agent->run_id, take_command, agent);
    site_configure(&agent->site, agent->config);
    pthread_mutex_unlock(&agent->starting);
    if (!marker_place(agent->config)) {
        log_info("the last run may have left a request unanswered, so each device is first asked "
                 "after three of its timeouts");
        site_expect_stray_replies(&agent->site);
    }
    site_resume(&agent->site);
    malloc_trim(0);
}

static void stop(struct agent *agent) {
    if (agent->reload.under_way) {
        fail_reload(&agent->reload, "the agent was stopped before the reload was in force");
        end_reload(agent);
    }
    supervisor_notify("STOPPING=1");
    log_info("stopping");
    bool all_answered = site_stop(&agent->site);
    struct text reason = {0};
    bool left_a_thread = !is_alive(agent, &reason);
    uplink_stop(agent->uplink);
    /* Only now, so that a disk that hangs cannot keep the brokers from hearing of the stop. */
    if (all_answered) {
        marker_remove(agent->config);
    }
    if (left_a_thread) {
        /* Nothing more is freed, for the stuck thread may yet use it. */
        log_error("stopped without waiting any longer: %s", reason.chars);
        log_flush();
        _exit(EXIT_FAILURE);
    }
    status_page_free(&agent->page);
    close(agent->regroup_waker);
}

bool agent_run(const char *config_path, struct config *config) {
    struct instance instance;
    if (!instance_open(&instance, config_path)) {
        config_free(config);
        return false;
    }
    log_start_buffering();
    struct signal_wakers signals = signal_thread_start();
    pthread_detach(thread_start("log", log_write_forever, NULL));
    struct agent agent = {
        .config_path = config_path,
        .config = config,
        .started_us = monotonic_us(),
        .sink = {&agent, publish, is_safe, buses_changed, NULL},
        .starting = PTHREAD_MUTEX_INITIALIZER,
        .regroup_waker = waker_open(),
        .diagnostics_interval_us = config->diagnostics_interval_us,
        .diagnostics_at_us = monotonic_us() + first_diagnostics_us,
    };
    start(&agent);
    supervisor_notify("READY=1");
    serve(&agent, &instance, signals);
    stop(&agent);
    config_free(config);
    instance_close(&instance);
    log_flush();
    return true;
}
