/* `ninepin setup`. */
#include "agent/setup/setup.h"
#include "agent/cli/once.h"
#include "agent/cli/progress.h"
#include "agent/cli/service.h"

enum exit_status cli_setup(const struct arguments *arguments) {
    const char *const *options = arguments->options;
    struct setup_request request = {
        .path = cli_config_path(arguments),
        .site = options[OPTION_SITE],
        .name = options[OPTION_NAME],
        .instrument = {.typed = cli_typed_device(arguments),
                       .root = options[OPTION_ROOT] ? options[OPTION_ROOT] : "",
                       .show_progress = progress_show,
                       .clear_progress = progress_clear},
        .broker = {.url = options[OPTION_BROKER],
                   .username = options[OPTION_USERNAME],
                   .password_file = options[OPTION_PASSWORD_FILE]},
        .unattended = options[OPTION_YES],
    };
    service_add_variables(request.path);
    static const enum exit_status statuses[] = {
        [SETUP_DONE] = EXIT_DONE, [SETUP_FAILED] = EXIT_FAILED, [SETUP_BAD_REQUEST] = EXIT_USAGE};
    return statuses[setup_run(&request)];
}
