#include "agent/cli/cli.h"

#include "agent/cli/service.h"

#include <stdio.h>
#include <stdlib.h>

enum exit_status cli_fail(enum exit_status status, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    fputs("ninepin: ", stderr);
    vfprintf(stderr, format, arguments);
    fputc('\n', stderr);
    va_end(arguments);
    return status;
}

const char *cli_config_path(const struct arguments *arguments) {
    const char *path = arguments->options[OPTION_CONFIG];
    return path ? path : CONFIG_DEFAULT_PATH;
}

struct config *cli_load_config_file(const char *path) {
    struct text messages = {0};
    struct config *config = config_load(path, &messages);
    fputs(text_string(&messages), stderr);
    text_free(&messages);
    if (config && config->timezone) {
        setenv("TZ", config->timezone, 1);
    }
    tzset();
    return config;
}

struct config *cli_load_config(const struct arguments *arguments) {
    service_add_variables(cli_config_path(arguments));
    return cli_load_config_file(cli_config_path(arguments));
}

enum exit_status cli_with_codec_dirs(const struct arguments *arguments,
                                     enum exit_status (*run)(const struct arguments *arguments,
                                                             const char *const *dirs)) {
    if (!arguments->options[OPTION_CONFIG]) {
        return run(arguments, NULL);
    }
    struct config *config = cli_load_config(arguments);
    enum exit_status status = config ? run(arguments, config->codec_dirs) : EXIT_USAGE;
    config_free(config);
    return status;
}

enum exit_status cli_fail_to_open(enum port_outcome outcome, const char *port, const char *cause,
                                  const char *alternative) {
    if (outcome != PORT_IN_USE) {
        return cli_fail(EXIT_FAILED, "%s", cause);
    }
    return cli_fail(EXIT_FAILED,
                    "%s is in use, most likely by the running agent. Stop the agent first "
                    "(sudo systemctl stop ninepin), or %s.",
                    port, alternative);
}
