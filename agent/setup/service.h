/* Setup's last step, which puts the saved file in force. */
#ifndef AGENT_SETUP_SERVICE_H
#define AGENT_SETUP_SERVICE_H

#include "agent/setup/dialog.h"

/* Checks the saved file. If it is the one of the systemd service, offers to start or reload that;
 * otherwise says how to run the agent. */
bool service_check_and_start(struct dialog *dialog, const char *path, bool first_device);

#endif
