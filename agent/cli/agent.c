/* The commands that concern the agent as a whole: `run`, `check`, `reload` and `health`. */
#include "agent/run/agent.h"

#include "agent/cli/cli.h"
#include "agent/cli/service.h"
#include "agent/run/descriptors.h"
#include "agent/run/health.h"
#include "agent/run/reload.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

/* This adds no variables from the service's file, because `reload` learns which values the agent
 * has from its environment in /proc. */
static struct config *load_config_to_run(const char *path) {
    struct config *config = cli_load_config_file(path);
    struct text reason = {0};
    if (config && !descriptors_suffice(config, &reason)) {
        fprintf(stderr, "%s: %s\n", path, reason.chars);
        config_free(config);
        config = NULL;
    }
    text_free(&reason);
    return config;
}

enum exit_status cli_run(const struct arguments *arguments) {
    struct config *config = load_config_to_run(cli_config_path(arguments));
    if (!config) {
        return EXIT_USAGE;
    }
    return agent_run(cli_config_path(arguments), config) ? EXIT_DONE : EXIT_FAILED;
}

enum exit_status cli_check(const struct arguments *arguments) {
    const char *path = cli_config_path(arguments);
    bool as_service = service_can_be_imitated(path);
    if (!as_service) {
        service_add_variables(path);
    } else if (!service_imitate()) {
        return cli_fail(EXIT_FAILED, "cannot become the user " SERVICE_USER ": %s",
                        strerror(errno));
    }
    struct config *config = load_config_to_run(path);
    if (!config) {
        return as_service
                   ? cli_fail(EXIT_USAGE, "checked as the service runs: as the user " SERVICE_USER
                                          ", without /home, /root and /tmp, and with only the "
                                          "variables of " SERVICE_ENVIRONMENT)
                   : EXIT_USAGE;
    }
    if (as_service) {
        struct text warnings = {0};
        service_check_access(config, &warnings);
        fputs(text_string(&warnings), stderr);
        text_free(&warnings);
    }
    printf("%s is valid: site %s, %zu device%s, %zu broker%s\n", path, config->site,
           config->device_count, config->device_count == 1 ? "" : "s", config->broker_count,
           config->broker_count == 1 ? "" : "s");
    config_free(config);
    return EXIT_DONE;
}

enum exit_status cli_reload(const struct arguments *arguments) {
    const char *path = cli_config_path(arguments);
    service_add_variables(path);
    struct text messages = {0};
    bool in_force = reload_ask(path, &messages);
    fputs(text_string(&messages), stderr);
    text_free(&messages);
    if (in_force) {
        printf("%s is in force\n", path);
    }
    return in_force ? EXIT_DONE : EXIT_FAILED;
}

enum exit_status cli_health(const struct arguments *arguments) {
    struct text answer = {0};
    enum health health = health_ask(cli_config_path(arguments), &answer);
    fputs(text_string(&answer), stdout);
    text_free(&answer);
    enum health worst_to_pass = arguments->options[OPTION_ALIVE] ? HEALTH_UNWELL : HEALTH_WELL;
    return health <= worst_to_pass ? EXIT_DONE : EXIT_FAILED;
}
