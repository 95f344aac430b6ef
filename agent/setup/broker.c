#include "agent/setup/broker.h"

#include "agent/config/files.h"
#include "agent/once/entry.h"
#include "agent/setup/edit.h"
#include "agent/uplink/uplink.h"

#include <stdio.h>
#include <string.h>

struct login {
    const char *url;
    const char *username;      /* "" for none; NULL while it is still to be asked. */
    const char *password;      /* Typed in. */
    const char *password_file; /* Or the file that holds it. */
};

static void insert_broker(struct text *text, const struct login *login) {
    struct text url = {0};
    text_printf(&url, "%s%s", strstr(login->url, "://") ? "" : "mqtt://", login->url);
    struct text setting = {0};
    text_append(&setting, "brokers = (\n  { ");
    entry_add_text(&setting, "url", url.chars);
    entry_add_text(&setting, "username",
                   login->username && login->username[0] ? login->username : NULL);
    entry_add_text(&setting, "password", login->password);
    entry_add_text(&setting, "password_file", login->password_file);
    text_append(&setting, "},\n);");
    edit_insert_after(text, "site", setting.chars);
    text_free(&setting);
    text_free(&url);
}

/* A configuration with that broker alone, or NULL. The caller frees it. */
static struct config *configure(const struct draft *draft, const struct login *login) {
    struct text text = {0};
    entry_add_text(&text, "site", draft->config->site);
    insert_broker(&text, login);
    struct config *config = draft_try(draft, &text);
    text_free(&text);
    return config;
}

static struct login requested_login(const struct broker_request *request, struct arena *arena) {
    const char *file = request->password_file;
    return (struct login){
        .url = request->url,
        .username = request->username,
        .password_file = file ? file_within(file_folder(".", arena), file, arena) : NULL,
    };
}

static bool has_broker(const struct config *config, const char *url) {
    for (size_t i = 0; i < config->broker_count; i++) {
        if (strcmp(config->brokers[i].urls[0], url) == 0) {
            return true;
        }
    }
    return false;
}

bool broker_is_possible(const struct broker_request *request, const struct draft *draft,
                        bool needed, bool unattended) {
    if (!request->url) {
        return !(needed && unattended) || dialog_complain("--yes needs --broker for a new site");
    }
    struct arena arena = {0};
    struct login login = requested_login(request, &arena);
    struct config *config = configure(draft, &login);
    bool possible = config && (needed || has_broker(draft->config, config->brokers[0].urls[0]) ||
                               dialog_complain("%s has another broker; leave out --broker, or "
                                               "edit the file",
                                               draft->path));
    config_free(config);
    arena_free(&arena);
    return possible;
}

static void ask_for_missing(struct dialog *dialog, struct login *login) {
    if (!login->url) {
        login->url = dialog_ask(dialog, "Broker, such as homeassistant.local", NULL);
    }
    if (!login->username) {
        login->username = dialog_ask(dialog, "User name, or Enter for none", "");
    }
    if (login->username[0] && !login->password && !login->password_file && !dialog->unattended) {
        const char *typed = dialog_ask_secret(dialog, "Password");
        login->password = typed[0] ? typed : NULL;
    }
}

/* Whether the user keeps this broker. If not, the likely wrong parts of `login` are cleared, so
 * that they are asked for again. */
static bool try_login(struct dialog *dialog, const struct broker_settings *broker,
                      struct login *login) {
    printf("Trying %s...\n", broker->urls[0]);
    struct text cause = {0};
    enum login_result result = uplink_try_login(broker, &cause);
    if (result == LOGIN_OK) {
        puts("The broker has accepted the login.");
    } else {
        dialog_complain("%s", text_string(&cause));
    }
    text_free(&cause);
    if (result == LOGIN_OK ||
        !dialog_confirm(dialog, "Try again? If not, it is saved as it is.", true)) {
        return true;
    }
    *login = (struct login){.url = result == LOGIN_REFUSED ? login->url : NULL};
    return false;
}

bool broker_add(const struct broker_request *request, struct dialog *dialog, struct draft *draft,
                struct text *text) {
    putchar('\n');
    struct login login = requested_login(request, &dialog->texts);
    bool wanted;
    do {
        ask_for_missing(dialog, &login);
        struct config *config = configure(draft, &login);
        wanted = config && try_login(dialog, config->brokers, &login);
        if (!config) {
            login = (struct login){0};
        } else if (wanted && config->brokers->password) {
            login.password = NULL;
            login.password_file = draft_keep_password(draft, config->brokers->password);
        }
        config_free(config);
    } while (!wanted && !dialog->unattended);

    if (wanted) {
        insert_broker(text, &login);
    }
    return wanted;
}
