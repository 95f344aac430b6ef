/* Setup's step that asks for the broker, and tries the login. */
#ifndef AGENT_SETUP_BROKER_H
#define AGENT_SETUP_BROKER_H

#include "agent/setup/dialog.h"
#include "agent/setup/draft.h"

struct broker_request {
    const char *url, *username, *password_file;
};

/* Checks the options before anything is asked. They may name a broker that the file has already, so
 * that a script can pass the same options for each device. */
bool broker_is_possible(const struct broker_request *request, const struct draft *draft,
                        bool needed, bool unattended);
/* Adds `brokers` to `text`, a copy of the draft, and leaves the password with the draft. */
bool broker_add(const struct broker_request *request, struct dialog *dialog, struct draft *draft,
                struct text *text);

#endif
