/* The command line: `ninepin COMMAND [OPTIONS] [WORDS]`. */
#ifndef AGENT_CLI_CLI_H
#define AGENT_CLI_CLI_H

#include "agent/config/config.h"

enum exit_status { EXIT_DONE, EXIT_FAILED, EXIT_USAGE };

enum option {
    OPTION_CONFIG,
    OPTION_TRACE,
    OPTION_VERBOSE,
    OPTION_CSV,
    OPTION_SINCE,
    OPTION_MARKDOWN,
    OPTION_ROOT,
    OPTION_CODEC,
    OPTION_BAUD,
    OPTION_THOROUGH,
    OPTION_ECHO,
    OPTION_YES,
    OPTION_ALIVE,
    OPTION_SITE,
    OPTION_PORT,
    OPTION_PROFILE,
    OPTION_ADDRESS,
    OPTION_FRAMING,
    OPTION_NAME,
    OPTION_BROKER,
    OPTION_USERNAME,
    OPTION_PASSWORD_FILE,
    OPTION_WRITABLE,
    OPTION_COUNT,
};

enum { MAX_WORDS = 3 };

struct arguments {
    const char *options[OPTION_COUNT]; /* NULL if absent; "" for a switch that is given. */
    const char *words[MAX_WORDS];      /* NULL beyond those given. */
};

enum exit_status cli_run(const struct arguments *arguments);
enum exit_status cli_check(const struct arguments *arguments);
enum exit_status cli_health(const struct arguments *arguments);
enum exit_status cli_reload(const struct arguments *arguments);
enum exit_status cli_import(const struct arguments *arguments);
enum exit_status cli_setup(const struct arguments *arguments);
enum exit_status cli_read(const struct arguments *arguments);
enum exit_status cli_write(const struct arguments *arguments);
enum exit_status cli_codecs(const struct arguments *arguments);
enum exit_status cli_profiles(const struct arguments *arguments);
enum exit_status cli_ports(const struct arguments *arguments);
enum exit_status cli_scan(const struct arguments *arguments);

/* Prints "ninepin: ..." on stderr, and returns `status`. */
NP_PRINTF(2, 3) enum exit_status cli_fail(enum exit_status status, const char *format, ...);
/* The file that -c names, or the default one. */
const char *cli_config_path(const struct arguments *arguments);
/* Loads the file, prints its faults and warnings, and enters its time zone. */
struct config *cli_load_config_file(const char *path);
/* The same for cli_config_path, with the service's variables if it is the service's file. */
struct config *cli_load_config(const struct arguments *arguments);
/* Runs a command that needs no configuration but the `codec_dirs` of one that -c may name. */
enum exit_status cli_with_codec_dirs(const struct arguments *arguments,
                                     enum exit_status (*run)(const struct arguments *arguments,
                                                             const char *const *dirs));
/* Says why a port could not be opened, and what to do if the agent has it. */
enum exit_status cli_fail_to_open(enum port_outcome outcome, const char *port, const char *cause,
                                  const char *alternative);

#endif
