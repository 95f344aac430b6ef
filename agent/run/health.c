#include "agent/run/health.h"

#include "agent/run/local_socket.h"
#include "agent/system/clock.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

static const int64_t patience_us = 5 * SECOND_US;

static const char *const prefixes[] = {
    [HEALTH_WELL] = "well",
    [HEALTH_UNWELL] = "unwell: ",
    [HEALTH_NEEDS_RESTART] = "unwell: a restart is needed: ",
};

void health_answer(int listener, enum health health, const char *details) {
    int client = local_socket_accept(listener);
    if (client >= 0) {
        struct text answer = {0};
        text_printf(&answer, "%s%s", prefixes[health], details);
        local_socket_send(client, answer.chars);
        text_free(&answer);
        close(client);
    }
}

static bool has_prefix(const struct text *answer, enum health health) {
    return strncmp(text_string(answer), prefixes[health], strlen(prefixes[health])) == 0;
}

enum health health_ask(const char *config_path, struct text *answer) {
    int agent = local_socket_connect(SOCKET_HEALTH, config_path);
    if (agent < 0 && errno != EAGAIN) {
        text_printf(answer, "unwell: no agent is running with %s\n", config_path);
        return HEALTH_NEEDS_RESTART;
    }
    bool answered = agent >= 0 && local_socket_receive(agent, monotonic_us() + patience_us, answer);
    if (agent >= 0) {
        close(agent);
    }
    if (!answered) {
        text_append(answer, "unwell: the agent does not answer\n");
    }
    if (!answered || has_prefix(answer, HEALTH_NEEDS_RESTART)) {
        return HEALTH_NEEDS_RESTART;
    }
    return has_prefix(answer, HEALTH_WELL) ? HEALTH_WELL : HEALTH_UNWELL;
}
