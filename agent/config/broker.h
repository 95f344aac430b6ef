/* The `brokers` list. */
#ifndef AGENT_CONFIG_BROKER_H
#define AGENT_CONFIG_BROKER_H

#include "agent/config/config.h"
#include "agent/config/options.h"

/* Call it straight after reading `site`. The default broker takes the fingerprint of `root`, and a
 * change of any other key must not make it reconnect. */
void brokers_read(np_options *root, struct config *config);

#endif
